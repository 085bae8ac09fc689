"""Adds an ST shift of known size to a recording, to test against."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from beatwise.device.leads import LEADS, lead_matrix
from beatwise.host.data import Signal
from beatwise.kernels import detect_r_peaks

# Shifts in µV. The other limb leads follow from I and II, and so show the reciprocal change.
ELEVATIONS_UV = {
    "anterior": {"V1": 150, "V2": 300, "V3": 300, "V4": 200},
    "inferior": {"I": -100, "II": 150},
}
# After the median changes during balloon occlusion in STAFF III.
OCCLUSIONS_UV = {
    "anterior-descending": {"I": 30, "II": -50, "V2": 290, "V3": 290, "V4": 180},
    "right-coronary": {"I": -60, "II": 60, "V2": -115},
    "circumflex": {"V2": -115, "V3": -115, "V6": 45},
}
_RISE_S = (0.03, 0.06)  # after the R peak, as the QRS ends
_FALL_S = (0.24, 0.36)  # with the T wave, at 60 bpm

Course = Callable[[NDArray[np.float64]], NDArray[np.float64]]


def add_st_shift(
    signal: Signal, shift_uv: Mapping[str, float], course: Course = np.ones_like
) -> Signal:
    """`course` gives the share of the shift that the beats at these times have."""
    peaks_s = detect_r_peaks(signal.mv, signal.rate_hz) / signal.rate_hz
    if len(peaks_s) < 2:
        return signal
    rr_s = min(float(np.median(np.diff(peaks_s))), 1)
    times_s = np.arange(len(signal.mv)) / signal.rate_hz
    beat = np.searchsorted(peaks_s, times_s).clip(1) - 1
    corners_s = [*_RISE_S, *np.multiply(_FALL_S, np.sqrt(rr_s))]
    shape = np.interp(times_s - peaks_s[beat], corners_s, [0, 1, 1, 0]) * course(peaks_s)[beat]
    return signal._replace(mv=signal.mv + np.outer(shape, _by_column(signal, shift_uv) / 1000))


def _by_column(signal: Signal, shift_uv: Mapping[str, float]) -> NDArray[np.float64]:
    limbs = np.dot([shift_uv.get(lead, 0) for lead in LEADS[:2]], lead_matrix(LEADS[:2], LEADS[:6]))
    every = dict(zip(LEADS, limbs, strict=False)) | dict(shift_uv)
    return np.array([every.get(lead, 0) for lead in signal.leads], float)
