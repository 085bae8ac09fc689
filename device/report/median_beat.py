"""The median beat of each lead, and its ST level."""

from dataclasses import dataclass

import numpy as np

from beatwise.kernels.samples import RATE_HZ

from .excerpt import Excerpt
from .verdict_history import Floats, VerdictHistory

BEFORE_S, AFTER_S = 0.3, 0.5
ST_AFTER_J_S = 0.06
_FEWEST_BEATS = 3
_PEAK = round(BEFORE_S * RATE_HZ)
_SAMPLES = round((BEFORE_S + AFTER_S) * RATE_HZ)


@dataclass(frozen=True)
class MedianBeat:
    """Each of `traces` is in mV above its own PR segment. Times are from the R peak."""

    traces: dict[str, Floats]
    beats: int
    onset_s: float
    j_point_s: float

    def st_mv(self, lead: str) -> float:
        at = _PEAK + round((self.j_point_s + ST_AFTER_J_S) * RATE_HZ)
        return float(self.traces[lead][at - 2 : at + 3].mean())


def median_beat(excerpt: Excerpt, history: VerdictHistory) -> MedianBeat | None:
    """Over the sound beats of the excerpt. A lead that has too few of them is left out."""
    within = (history.time_s >= excerpt.start_s) & (history.time_s < excerpt.end_s)
    times_s = history.time_s[within & history.sound]

    def cut(lead: str, levelled: bool) -> Floats:
        beats = [excerpt.cut(lead, t - BEFORE_S, _SAMPLES, levelled=levelled) for t in times_s]
        return np.array(beats).reshape(-1, _SAMPLES)

    whole = {lead: np.isfinite(cut(lead, True)).all(axis=1) for lead in excerpt.traces}
    whole = {lead: rows for lead, rows in whole.items() if rows.sum() >= _FEWEST_BEATS}
    if not whole:
        return None
    levelled = [np.median(cut(lead, True)[rows], axis=0) for lead, rows in whole.items()]
    onset, j_point = _qrs_bounds(np.array(levelled))
    return MedianBeat(
        {n: _from_pr(cut(n, False)[rows], times_s[rows], onset) for n, rows in whole.items()},
        max(int(rows.sum()) for rows in whole.values()),
        (onset - _PEAK) / RATE_HZ,
        (j_point - _PEAK) / RATE_HZ,
    )


def _from_pr(beats: Floats, times_s: Floats, onset: int) -> Floats:
    """The median over a baseline drawn from one PR segment to the next.

    The median filter would do, but it follows a raised ST segment and so misstates it.
    """
    levels = beats[:, onset - 6 : onset - 1].mean(axis=1)
    at_s = times_s[:, None] + (np.arange(_SAMPLES) - onset + 4) / RATE_HZ
    return np.median(beats - np.interp(at_s, times_s, levels), axis=0)


def _qrs_bounds(traces: Floats) -> tuple[int, int]:
    """Where the slope over all leads first stays low, on either side of the R peak.

    Afterwards it must do so for 40 ms, to get past the slurred end of a bundle branch block.
    """
    slope = np.sqrt((np.gradient(traces, axis=1) ** 2).sum(axis=0))
    steepest = slope[_PEAK - 20 : _PEAK + 20].max()

    def calm_from(outwards: Floats, share: float, samples: int) -> int:
        worst = np.lib.stride_tricks.sliding_window_view(outwards, samples).max(axis=1)
        return int(np.argmax(worst <= max(share * steepest, 1.3 * worst.min())))

    onset = _PEAK - 4 - calm_from(slope[_PEAK - 4 : _PEAK - 42 : -1], 0.08, 5)
    return onset, _PEAK + 4 + calm_from(slope[_PEAK + 4 : _PEAK + 48], 0.1, 10)
