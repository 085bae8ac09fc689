"""A signal format, a model and a back end, joined to the C stream."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from os import PathLike
from typing import Any

import numpy as np

from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.samples import LEADS, Samples
from beatwise.kernels.stream import Classifier, ModelSpec, Stream

from .backends import Backend, check_backend_name, open_backend
from .event_reader import EventReader, Labels
from .events import Event
from .leads import available_leads
from .model import Model, choose_model, fallback_models, load_model, setup_checks
from .options import SEXES, ReadingOptions
from .signal import SignalFormat

ModelChoice = Model | str | PathLike[str] | None

# Looking through the shipped models takes as long as analysing a short record.
_choose_model = lru_cache(64)(choose_model)
_fallback_models = lru_cache(8)(fallback_models)
_setup_checks = lru_cache(8)(setup_checks)


@lru_cache(32)
def _spec(model: Model, threshold: float, modified: bool) -> ModelSpec:
    """A healthy heart can look like an infarct from the torso, so there no pattern is clear."""
    spec = replace(model.spec, threshold=threshold)
    return replace(spec, clear_from=1.0) if modified else spec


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


def fallbacks_of(model: Model, threshold: float | str | None) -> list[tuple[Model, float]]:
    """Each with its threshold. A probability is one model's own, but a named point suits all."""
    return [
        (each, each.info.operating_points.get(str(threshold), each.info.thresholds[0]))
        for each in _fallback_models(model)
    ]


def _labels(model: Model, threshold: float) -> Labels:
    return Labels(model.info.name, model.info.classes, (threshold, *model.info.thresholds[1:]))


def _settings(format: SignalFormat, options: ReadingOptions) -> dict[str, Any]:
    settings = {
        "trust_setup": options.trust_setup,
        "sex": SEXES.get(options.sex or "", lib.BW_SEX_UNKNOWN),
        "age_years": int(options.age or 0),
    }
    earlier = options.reference
    if earlier is None:
        return settings
    if not hasattr(earlier, "st_reference"):
        raise InputError("the reference must be the Analysis of an earlier recording")
    if earlier.st_reference is None:
        why = earlier.reason or "it needs a known scale, and about 10 s of clean beats"
        raise InputError(f"no ST level could be measured in the reference ({why})")
    if not format.scale_known:
        raise InputError("ST levels cannot be compared while the scale is unknown: give --scale")
    if not _measurable(earlier.leads) & _measurable(format.leads):
        raise InputError(
            f"the reference has {', '.join(earlier.leads)}, and this signal has "
            f"{', '.join(format.leads)}: give a recording of the same leads"
        )
    reference = ffi.new("bw_reference *")
    ffi.memmove(reference, earlier.st_reference, ffi.sizeof("bw_reference"))
    return settings | {"reference": reference}


def _measurable(leads: Sequence[str]) -> set[str | None]:
    return {*available_leads(leads), *(None for lead in leads if lead not in LEADS)}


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
    The set-up check, and the models that take over when a lead drops out, run on the native engine.
    """

    def __init__(
        self,
        format: SignalFormat,
        *,
        model: ModelChoice = None,
        backend: str | None = None,
        threshold: float | str | None = None,
        options: ReadingOptions | None = None,
    ) -> None:
        check_backend_name(backend)
        self.format = format
        self.model = _choose_model(tuple(format.leads)) if model is None else load_model(model)
        self.threshold: float | None = None
        self._backends: list[Backend] = []
        self.read = EventReader(format.leads)
        spec = classifier = None
        further = []
        if self.model is not None:
            if self.model.spec.reasons:
                raise InputError(
                    f"{self.model.info.name} is a set-up check: choose another --model"
                )
            self.threshold = resolve_threshold(self.model, threshold)
            spec, classifier = self._open(self.model, self.threshold, backend)
            fallbacks = {}
            for each, own in fallbacks_of(self.model, threshold):
                fallbacks[each.info.window.leads] = _labels(each, own)
                further.append(self._open(each, own))
            further += [
                self._open(each, each.info.thresholds[0]) for each in _setup_checks(self.model)
            ]
            self.read = EventReader(format.leads, _labels(self.model, self.threshold), fallbacks)
        self.stream = Stream(
            format.rate_hz,
            format.leads,
            spec,
            classifier,
            refusal=lib.BW_REASON_NONE if format.scale_known else lib.BW_REASON_UNKNOWN_SCALE,
            further=further,
            highpass_hz=format.highpass_hz,
            **_settings(format, options or ReadingOptions()),
        )

    def _open(
        self, model: Model, threshold: float, backend: str | None = None
    ) -> tuple[ModelSpec, Classifier]:
        self._backends.append(open_backend(model, backend))
        spec = _spec(model, threshold, self.format.modified)
        return spec, _classifier(self._backends[-1], model)

    def st_reference(self) -> bytes | None:
        return self.stream.reference()

    def push(self, block_uv: Samples) -> list[Event]:
        """Take the next (samples, channels) block."""
        return [self.read(raw) for raw in self.stream.push(block_uv)]

    def finish(self) -> list[Event]:
        """End the signal. The last event is the Summary."""
        return [self.read(raw) for raw in self.stream.finish()]
