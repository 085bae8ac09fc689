"""A trained network to a full-int8 model file, refused if it has lost accuracy."""

import contextlib
import io
import logging
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatwise.device.backends import open_backend
from beatwise.device.backends.litert import first_line, silenced
from beatwise.device.metadata import ModelInfo, encode_info
from beatwise.device.model import Model, parse_model
from beatwise.device.plan.tflite import read_graph
from beatwise.errors import BeatwiseError, InputError, require
from beatwise.quantize.operators import check_operators
from beatwise.quantize.rewrite import with_info, with_portable_cells

MAX_AUC_DROP = 0.005

log = logging.getLogger(__name__)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """The converter talks through C++ logs, Python logs, warnings and print."""
    with silenced(), warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        level = logging.root.manager.disable
        logging.disable(logging.WARNING)
        try:
            yield
        finally:
            logging.disable(level)


def convert(network: Any, calibration: NDArray[np.float32]) -> bytes:
    """The bare int8 flatbuffer: batch 1, no description, nothing checked."""
    with _quiet():
        tf, keras = require("tensorflow", "train"), require("tf_keras", "train")
        if not isinstance(network, keras.Model):
            raise InputError("build the network with tf_keras: Keras 3 LSTMs crash the converter")
        # A fixed batch turns shape arithmetic into constants and lets the LSTM fuse.
        shape = (1, *network.input_shape[1:])
        if math.prod(shape) != calibration[0].size:
            raise InputError(
                f"the network takes {shape[1:]}, not {calibration.shape[1:]}: "
                "build it for the model's window"
            )
        window = keras.Input(batch_shape=shape)
        fixed = keras.Model(window, network(window, training=False))
        converter = tf.lite.TFLiteConverter.from_keras_model(fixed)
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: ([one.reshape(shape)] for one in calibration)
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
        # The Edge TPU compiler predates per-channel dense layers.
        converter._experimental_disable_per_channel_quantization_for_dense_layers = True
        try:
            content = bytes(converter.convert())
        except Exception as error:  # The converter's errors share no narrower type.
            raise BeatwiseError(
                f"the network does not convert to int8 ({first_line(error)}): "
                "use the layers that docs/engine.md lists"
            ) from error
    return with_portable_cells(content)


def quantize_inputs(model: Model, inputs: ArrayLike) -> NDArray[np.int8]:
    steps = np.rint(np.asarray(inputs, np.float32) / model.input_scale) + model.input_zero
    return np.clip(steps, -128, 127).astype(np.int8)


def _windows(inputs: ArrayLike, info: ModelInfo, what: str) -> NDArray[np.float32]:
    windows = np.asarray(inputs, np.float32)
    shape = (info.window.samples, len(info.window.leads))
    if windows.ndim < 2 or not len(windows) or windows[0].size != shape[0] * shape[1]:
        raise InputError(f"the {what} inputs are {windows.shape}: give windows of {shape}")
    if not np.isfinite(windows).all():
        raise InputError(f"the {what} inputs hold NaN or infinity: leave those windows out")
    return windows


def _auc(logits: NDArray[Any], labels: NDArray[Any], groups: NDArray[np.intp]) -> float:
    """Over records, each scored by its mean logit, so that long ones weigh no more."""
    windows = np.bincount(groups)
    truth = np.bincount(groups, labels) / windows > 0.5
    scores = np.bincount(groups, logits) / windows
    return float(require("sklearn.metrics", "train").roc_auc_score(truth, scores))


def quantize(
    network: Any,
    info: ModelInfo,
    calibration: ArrayLike,
    *,
    validation: tuple[ArrayLike, ArrayLike, ArrayLike],
) -> bytes:
    """The model file for a tf_keras `network` that ends in logits.

    `calibration` holds float inputs from the training data alone. `validation` holds float inputs,
    their infarct labels (or labels for every class) and the record that each comes from. Raises
    BeatwiseError for an operator that is not allowed, or if AUC falls by more than 0.005. Both
    AUCs go into the file, under scores["quantisation"].
    """
    encode_info(info)
    calibration = _windows(calibration, info, "calibration")
    inputs = _windows(validation[0], info, "validation")
    labels, records = np.asarray(validation[1], float), np.asarray(validation[2])
    if labels.shape[:1] != (len(inputs),) or records.shape != (len(inputs),):
        raise InputError("validation needs a label and a record for each input")
    labels = labels.reshape(len(inputs), -1)[:, 0]
    if len(np.unique(labels > 0.5)) < 2:
        raise InputError("the validation records are all of one class: include both")
    groups = np.unique(records, return_inverse=True)[1]
    content = convert(network, calibration)
    check_operators(read_graph(content))
    model = parse_model(with_info(content, info))
    backend = open_backend(model)
    with _quiet():
        shaped = inputs.reshape(-1, *network.input_shape[1:])
        logits = network.predict(shaped, batch_size=256, verbose=0).reshape(len(inputs), -1)
    outputs = np.array([backend.run(window)[0] for window in quantize_inputs(model, inputs)])
    float_auc, int8_auc = _auc(logits[:, 0], labels, groups), _auc(outputs, labels, groups)
    log.info("validation AUC: %.4f in float, %.4f in int8", float_auc, int8_auc)
    if not float_auc - int8_auc <= MAX_AUC_DROP:
        raise BeatwiseError(
            f"validation AUC falls from {float_auc:.4f} to {int8_auc:.4f} in int8, by more than "
            f"{MAX_AUC_DROP}: calibrate on typical windows, without outliers, or retrain"
        )
    scores = {"float_auc": round(float_auc, 5), "int8_auc": round(int8_auc, 5)}
    return with_info(content, replace(info, scores={**info.scores, "quantisation": scores}))
