"""The median beat of each lead, for drawing. What is measured on a beat comes from the core."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from beatwise.kernels.samples import RATE_HZ

from .events import Event
from .excerpt import Excerpt, Floats

BEFORE_S, AFTER_S = 0.3, 0.5
# The beats to compare are taken over about as long as the core averages them.
COMPARED_S = 15
_AT_REFERENCE_UV = 25
_FEWEST_BEATS = 3
_PEAK = round(BEFORE_S * RATE_HZ)
_SAMPLES = round((BEFORE_S + AFTER_S) * RATE_HZ)
_LEAST_AXIS_MV_S = 0.002


@dataclass(frozen=True)
class MedianBeat:
    """Each of `traces` is in mV above its own PR segment. `onset` is the QRS's first index."""

    traces: dict[str, Floats]
    beats: int
    onset: int

    def axis_degrees(self, qrs_ms: float) -> int | None:
        """The frontal QRS axis, from the areas in I and aVF. None if they are too small to tell."""
        if not {"I", "aVF"} <= set(self.traces):
            return None
        qrs = slice(self.onset, self.onset + round(qrs_ms / 1000 * RATE_HZ) + 1)
        left, down = (float(self.traces[lead][qrs].sum()) / RATE_HZ for lead in ("I", "aVF"))
        down *= 2 / math.sqrt(3)  # an augmented lead is that much shorter
        if math.hypot(left, down) < _LEAST_AXIS_MV_S:
            return None
        return round(math.degrees(math.atan2(down, left)))


def median_beat(excerpt: Excerpt, normal_s: Floats) -> MedianBeat | None:
    """Over those of the beats that are in the excerpt. A lead with too few of them is left out."""
    times_s = normal_s[(normal_s >= excerpt.start_s) & (normal_s < excerpt.end_s)]

    def cut(lead: str, levelled: bool) -> Floats:
        beats = [excerpt.cut(lead, t - BEFORE_S, _SAMPLES, levelled=levelled) for t in times_s]
        return np.array(beats).reshape(-1, _SAMPLES)

    levelled = {lead: cut(lead, True) for lead in excerpt.traces}
    whole = {lead: np.isfinite(beats).all(axis=1) for lead, beats in levelled.items()}
    whole = {lead: rows for lead, rows in whole.items() if rows.sum() >= _FEWEST_BEATS}
    if not whole:
        return None
    onset = _qrs_onset(np.array([np.median(levelled[n][rows], 0) for n, rows in whole.items()]))
    return MedianBeat(
        {n: _from_pr(cut(n, False)[rows], times_s[rows], onset) for n, rows in whole.items()},
        max(int(rows.sum()) for rows in whole.values()),
        onset,
    )


def st_changes_uv(measurement: Event) -> dict[str, int]:
    """The leads that have a reference, and how far each is from it; the furthest first."""
    changes: Mapping[str, int | None] = measurement.st_change_uv or {}
    known = [(lead, uv) for lead, uv in changes.items() if uv is not None]
    return dict(sorted(known, key=lambda each: -abs(each[1])))


def is_at_reference(measurement: Event) -> bool:
    """Whether the beats just before it can stand for the reference, which is only a level."""
    return all(abs(uv) < _AT_REFERENCE_UV for uv in st_changes_uv(measurement).values())


def _from_pr(beats: Floats, times_s: Floats, onset: int) -> Floats:
    """The median over a baseline drawn from one PR segment to the next.

    The median filter would do, but it follows a raised ST segment and so misstates it.
    """
    levels = beats[:, onset - 6 : onset - 1].mean(axis=1)
    at_s = times_s[:, None] + (np.arange(_SAMPLES) - onset + 4) / RATE_HZ
    return np.median(beats - np.interp(at_s, times_s, levels), axis=0)


def _qrs_onset(traces: Floats) -> int:
    """Going back from the R peak, where the slope over all leads first stays low."""
    slope = np.sqrt((np.gradient(traces, axis=1) ** 2).sum(axis=0))
    steepest = slope[_PEAK - 20 : _PEAK + 20].max()
    outwards = slope[_PEAK - 4 : _PEAK - 42 : -1]
    worst = np.lib.stride_tricks.sliding_window_view(outwards, 5).max(axis=1)
    return _PEAK - 4 - int(np.argmax(worst <= max(0.08 * steepest, 1.3 * worst.min())))
