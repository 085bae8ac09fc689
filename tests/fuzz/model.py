"""A model file either runs in the signal path or is refused with InputError."""

import contextlib
import sys

import atheris
import numpy as np

with atheris.instrument_imports(include=["beatwise"]):
    import beatwise.device.backends.native  # noqa: F401
    from beatwise.device.demo import simulated_ecg
    from beatwise.device.model import parse_model
    from beatwise.device.pipeline import Pipeline
    from beatwise.device.signal import SignalFormat
    from beatwise.errors import InputError
    from beatwise.kernels.samples import LEADS

SIGNAL = np.concatenate(list(simulated_ecg(3, 250)))


def check(data: bytes) -> None:
    with contextlib.suppress(InputError):
        pipeline = Pipeline(SignalFormat(250, LEADS), model=parse_model(data), backend="native")
        pipeline.push(SIGNAL)
        pipeline.finish()


atheris.Setup(sys.argv, check)
atheris.Fuzz()
