"""All that the C core needs to know of a model, apart from the network itself."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib

from .samples import LEADS
from .window import Window


def probability_of(score: float) -> float:
    return 1 / (1 + math.exp(-score / lib.BW_SCORE_ONE))


def score_of(probability: float) -> int:
    """The lowest score that has at least this probability."""
    return math.ceil(lib.BW_SCORE_ONE * math.log(probability / (1 - probability)))


@dataclass(frozen=True)
class ModelSpec:
    """The window, the tensors' quantisation, and how outputs become a verdict."""

    window: Window
    input_scale: float = 1 / 128
    input_zero: int = 0
    output_scale: float = 1 / 16
    output_zero: int = 0
    calibration: tuple[tuple[float, float], ...] = ((1.0, 0.0),)
    threshold: float = 0.5
    clear_from: float | None = None  # the probability under which an infarct pattern is borderline
    reasons: tuple[int, ...] = ()  # of a set-up check: the bw_reason for each class

    @property
    def clear_score(self) -> int:
        never = np.iinfo(np.int16).max
        return never if self.clear_from == 1 else score_of(self.clear_from or self.threshold)

    def quantize(self, window_uv: NDArray[np.number]) -> NDArray[np.int8]:
        """The network's int8 input for one or more windows, as the stream makes it."""
        uv = np.ascontiguousarray(window_uv, dtype=np.int16)
        out = np.empty(uv.shape, np.int8)
        lib.bw_model_quantize(
            model_struct(self),
            ffi.from_buffer("int16_t[]", uv),
            ffi.from_buffer("int8_t[]", out),
            uv.size,
        )
        return out

    def probabilities(self, output: NDArray[np.int8]) -> list[float]:
        """The calibrated probability of each class, from the network's int8 output."""
        scores = ffi.new("int16_t[]", len(self.calibration))
        values = ffi.new("int8_t[]", len(scores))
        values[0 : len(scores)] = np.ravel(output).tolist()
        lib.bw_model_score(model_struct(self), values, scores)
        return [probability_of(score) for score in scores]


def model_struct(spec: ModelSpec) -> Any:
    """A pointer to the `bw_model` for `spec`; refuses what the core cannot run."""
    window, one = spec.window, lib.BW_SCORE_ONE
    config = ffi.new("bw_stream_config *", {"input": [250_000, 1], "block_ticks": 4})
    try:
        model = ffi.new(
            "bw_model *",
            {
                "lead_count": len(window.leads),
                "leads": [LEADS.index(lead) for lead in window.leads],
                "median": lib.BW_WINDOW_MEDIAN * window.is_median
                | lib.BW_WINDOW_NORMALISED * window.normalised,
                "smooth": window.smooth,
                "rate_hz": window.rate_hz,
                "samples": window.samples,
                "before_ms": window.before_ms,
                "knee_uv": window.knee_uv,
                "input_gain_q8": round(256 / spec.input_scale),
                "input_zero": spec.input_zero,
                "output_zero": spec.output_zero,
                "outputs": len(spec.calibration),
                "output_gain_q8": [
                    round(slope * spec.output_scale * one * 256) for slope, _ in spec.calibration
                ],
                "output_bias": [round(bias * one) for _, bias in spec.calibration],
                "threshold": score_of(spec.threshold),
            },
        )
        config.model = model[0]
    except (ArithmeticError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"the model's window or scaling is out of range ({error}): quantise it again"
        ) from error
    if not window.leads or not lib.bw_stream_size(config):
        raise InputError(
            f"the core cannot cut {window}: a window has 1 to 12 standard leads and lasts at most "
            f"{lib.BW_MAX_WINDOW_MS // 1000} s, and a median one keeps the default geometry"
        )
    return model


def network_values(spec: ModelSpec) -> dict[str, Any]:
    """The members of its `bw_network`, but for `model` and the classifier."""
    role = lib.BW_ROLE_SETUP if spec.reasons else lib.BW_ROLE_PATTERN
    return {"clear_score": spec.clear_score, "role": role, "reasons": list(spec.reasons or [0])}
