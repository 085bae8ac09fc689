"""A signal format, a model and a back end, joined to the C stream."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.samples import Samples
from beatwise.kernels.stream import Classifier, Stream

from .backends import Backend, check_backend_name, open_backend
from .event_reader import EventReader
from .events import Event
from .model import Model, choose_model, load_model
from .reasons import MAX_HIGHPASS_HZ
from .signal import SignalFormat

ModelChoice = Model | str | PathLike[str] | None


def resolve_threshold(model: Model, threshold: float | str | None) -> float:
    """A probability, from itself, from the name of an operating point, or the model's own."""
    points = model.info.operating_points
    if threshold is None:
        return model.info.thresholds[0]
    try:
        value = points[threshold] if threshold in points else float(threshold)
    except ValueError:
        value = 0
    if not 0 < value < 1:
        named = f", or one of {', '.join(points)}" if points else ""
        raise InputError(f"--threshold is {threshold!r}: give a probability between 0 and 1{named}")
    return value


def _refusal(signal: SignalFormat) -> int:
    if not signal.scale_known:
        return lib.BW_REASON_UNKNOWN_SCALE
    return lib.BW_REASON_PASSBAND if signal.highpass_hz > MAX_HIGHPASS_HZ else lib.BW_REASON_NONE


def _classifier(backend: Backend, model: Model) -> Classifier:
    if backend.native is not None:
        return backend.native
    window = model.info.window
    shape = (window.samples, len(window.leads))

    def classify(cut: Any) -> None:
        values = np.frombuffer(ffi.buffer(cut.input, shape[0] * shape[1]), np.int8)
        output = backend.run(values.reshape(shape))
        ffi.memmove(cut.output, np.ascontiguousarray(output), len(model.info.classes))

    return classify


class Pipeline:
    """Blocks of int32 microvolts in, events out. How the blocks are cut changes nothing.

    With no `model`, the shipped one that uses most of the leads is chosen. If none fits, or the one
    given needs other leads, there are still beats, and every verdict says what is lacking.
    """

    def __init__(
        self,
        format: SignalFormat,
        *,
        model: ModelChoice = None,
        backend: str | None = None,
        threshold: float | str | None = None,
    ) -> None:
        check_backend_name(backend)
        self.format = format
        self.model = choose_model(format.leads) if model is None else load_model(model)
        self.threshold: float | None = None
        self._backend = spec = classifier = None
        self._read = EventReader(format.leads)
        if self.model is not None:
            info = self.model.info
            self.threshold = resolve_threshold(self.model, threshold)
            self._backend = open_backend(self.model, backend)
            self._read = EventReader(
                format.leads, info.name, info.classes, (self.threshold, *info.thresholds[1:])
            )
            spec = replace(self.model.spec, threshold=self.threshold)
            classifier = _classifier(self._backend, self.model)
        self._stream = Stream(
            format.rate_hz, format.leads, spec, classifier, refusal=_refusal(format)
        )

    def push(self, block_uv: Samples) -> list[Event]:
        """Take the next (samples, channels) block."""
        return [self._read(raw) for raw in self._stream.push(block_uv)]

    def finish(self) -> list[Event]:
        """End the signal. The last event is the Summary."""
        return [self._read(raw) for raw in self._stream.finish()]
