"""The sample format of the C core: int32 microvolts, with two values that mark a gap."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib

Samples = NDArray[np.int32]

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
RATE_HZ: int = lib.BW_RATE_HZ
MAX_UV: int = lib.BW_MAX_UV
MAX_CHANNELS: int = lib.BW_MAX_CHANNELS
MISSING: int = lib.BW_SAMPLE_MISSING
LEAD_OFF: int = lib.BW_SAMPLE_LEAD_OFF


def allocate(size_bytes: int) -> Any:
    """Memory for a C module's state, aligned as the core asks. It lives as long as the result."""
    return ffi.new("uint64_t[]", (size_bytes + 7) // 8)


def pointer(samples: Samples) -> Any:
    return ffi.from_buffer("int32_t[]", samples)


def lead_code(lead: str) -> int:
    return LEADS.index(lead) if lead in LEADS else lib.BW_LEAD_UNKNOWN


def rate_millihz(rate_hz: float | None) -> int:
    """The rate as the core takes it; refuses one it cannot resample."""
    if rate_hz is None:
        raise InputError("the sample rate is unknown: give it with --rate HZ")
    if not lib.BW_MIN_RATE_HZ <= rate_hz <= lib.BW_MAX_RATE_HZ:
        raise InputError(
            f"a sample rate of {rate_hz:g} Hz is outside {lib.BW_MIN_RATE_HZ} to "
            f"{lib.BW_MAX_RATE_HZ} Hz: check --rate, or record at a rate in that range"
        )
    return round(rate_hz * 1000)


def to_microvolts(signal_mv: ArrayLike) -> Samples:
    """Round and clamp millivolts; NaN and infinities become MISSING.

    Halves go away from zero. Every source rounds here, so that one signal gives one result.
    """
    mv = np.ascontiguousarray(signal_mv, dtype=np.float64)
    uv = np.empty(mv.shape, np.int32)
    lib.bw_samples_from_mv(ffi.from_buffer("double[]", mv), pointer(uv), mv.size)
    return uv


def inverted(signal_uv: Samples) -> Samples:
    return np.where(signal_uv <= LEAD_OFF, signal_uv, -signal_uv)


def to_millivolts(signal_uv: Samples) -> NDArray[np.float64]:
    """The inverse of `to_microvolts`; both kinds of gap become NaN."""
    return np.where(signal_uv <= LEAD_OFF, np.nan, signal_uv / 1000)
