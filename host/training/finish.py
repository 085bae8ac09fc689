"""A training run to a model file: quantised, checked in other runtimes, then calibrated."""

import logging

import numpy as np

from beatwise.device.backends import open_backend
from beatwise.device.model import parse_model
from beatwise.device.reasons import SETUP_FAULT
from beatwise.quantize import check_parity, quantize, with_info
from beatwise.quantize.convert import quantize_inputs

from .calibrate import calibrate, calibrate_setup_check
from .run import Run

_PARITY_WINDOWS = 32

log = logging.getLogger(__name__)


def finish(run: Run) -> bytes:
    window, validation = run.info.window, run.validation
    calibration, inputs = map(window.network_input, (run.calibration_uv, validation.uv))
    checked_on = (inputs, run.labels[validation.record], validation.record)
    if run.info.classes[0] == SETUP_FAULT:
        # Its validation records are all right. Upside down, each is a fault to check int8 against.
        right, record = inputs[::4], validation.record[::4]
        faults = np.repeat([False, True], len(right))
        checked_on = (np.r_[right, -right], faults, np.r_[record, record + len(run.labels)])
    content = quantize(run.network, run.info, calibration, validation=checked_on)
    for runtime, steps in check_parity(content, calibration[:_PARITY_WINDOWS]).items():
        log.info("%s agrees within %d output steps", runtime, steps)

    model = parse_model(content)
    backend = open_backend(model)
    outputs = np.array([backend.run(each) for each in quantize_inputs(model, inputs)], float)
    logits = (outputs.reshape(len(inputs), -1) - model.output_zero) * model.output_scale
    means = validation.record_means(logits, len(run.labels))
    readable = ~np.isnan(means[:, 0])
    means, labels = means[readable], run.labels[readable]
    if model.spec.reasons:
        return with_info(content, calibrate_setup_check(model.info, means[:, 0], labels[:, 0]))
    return with_info(content, calibrate(model.info, means, labels))
