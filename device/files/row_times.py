"""Put the rows of a table at their times: a steady rate, with gaps where time is missing."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from beatwise.device.formatting import count

from .raw_file import MIN_PATTERN_RATE_HZ, Values, filler
from .time_stamps import Follower, Spacing

_BRIDGE_S = 0.02
_LONGEST_GAP_S = 86400
_UNEVEN = 0.03


@dataclass(frozen=True)
class RowTimes:
    """Row `jump_rows[i]` and all after it come `shifts[i + 1]` samples late.

    `warp` maps rows to samples when they are not evenly spaced.
    """

    rate_hz: float
    jump_rows: NDArray[np.int64]
    shifts: NDArray[np.int64]
    gap_rows: NDArray[np.int64]
    warp: tuple[Values, Values] | None

    def position(self, rows: NDArray[np.int64]) -> Values:
        even = rows.astype(float) if self.warp is None else np.interp(rows, *self.warp)
        return even + self.shifts[np.searchsorted(self.jump_rows, rows, "right")]

    def samples(self, rows: int) -> int:
        return math.floor(self.position(np.array([rows - 1]))[0]) + 1

    def place(self, blocks: Iterable[Values]) -> Iterator[Values]:
        row, written, last_at, last = 0, 0, np.empty(0), None
        for block in blocks:
            at = self.position(np.arange(row, row + len(block)))
            first, stop = np.searchsorted(self.gap_rows, [row, row + len(block)])
            cuts = set((self.gap_rows[first:stop] - row).tolist())
            for start, end in pairwise(sorted({0, len(block), *cuts})):
                where, values = at[start:end], block[start:end]
                if start in cuts:
                    yield from filler(math.ceil(where[0]) - written, block.shape[1])
                    written, last = math.ceil(where[0]), None
                wanted = np.arange(written, math.floor(where[-1]) + 1)
                if self.warp is not None or len(wanted) != len(values):
                    if last is not None:
                        where, values = np.r_[last_at, where], np.r_[last, values]
                    values = np.column_stack([np.interp(wanted, where, v) for v in values.T])
                yield values
                written, last_at, last = written + len(wanted), at[end - 1], block[end - 1 : end]
            row += len(block)


def lay_out(
    follower: Follower,
    rows: int,
    unit_s: float | None,
    stated_hz: float | None,
    notes: list[str],
) -> RowTimes:
    """`unit_s` is None for a counter of samples, which shows losses but needs `stated_hz`."""
    knot_rows, knot_times = np.array(follower.knots, dtype=float).reshape(-1, 2).T
    spacing = follower.spacing
    period, error = spacing.period, np.zeros(1)
    if len(knot_rows) >= 3:
        slope = _slope(knot_rows, knot_times, [row for row, _ in follower.jumps])
        if slope > 0:
            period, error = slope, knot_times - slope * knot_rows
            error -= error.mean()
    warp = None
    if unit_s is None:
        assert stated_hz is not None
        rate_hz, unit_s = stated_hz, 1 / (stated_hz * period)
    else:
        rate_hz = 1 / (period * unit_s)
        uneven = _is_uneven(error, knot_rows, period, rate_hz, spacing)
        doubt = (period + (0 if uneven else np.ptp(error))) / (rows * period)
        if stated_hz and abs(rate_hz / stated_hz - 1) <= max(2 * doubt, 0.0005):
            rate_hz = stated_hz
        else:
            near = abs(round(rate_hz) / rate_hz - 1) <= doubt
            rate_hz = float(round(rate_hz) if near else round(rate_hz, 3))
        # A loop with `delay(10)` runs just short of the rate that a verdict needs.
        slow = 0.85 * MIN_PATTERN_RATE_HZ <= rate_hz < MIN_PATTERN_RATE_HZ
        if uneven or slow:
            rate_hz = MIN_PATTERN_RATE_HZ if slow else rate_hz
            notes.append(
                "The rows are not evenly spaced at that rate; interpolated at their times."
            )
            ends = np.unique(np.r_[0, knot_rows, rows])
            times = ends * period + (_extended(ends, knot_rows, error) if uneven else 0)
            warp = ends, np.maximum.accumulate(times - times[0]) * unit_s * rate_hz

    # One stamp alone at either end is the fragment of a line, not a gap.
    jumps = np.array([jump for jump in follower.jumps if 1 < jump[0] < rows - 1]).reshape(-1, 2)
    jump_rows, lost_s = jumps[:, 0].astype(np.int64), jumps[:, 1] * unit_s
    reset = ~(lost_s <= _LONGEST_GAP_S)
    lost = np.rint(np.where(reset, 1, lost_s) * rate_hz).astype(np.int64)
    gap = lost > _BRIDGE_S * rate_hz
    if (timed := gap & ~reset).any():
        notes.append(f"Time is missing: {count(timed.sum(), 'gap')}, {lost_s[timed].sum():.2f} s.")
    if reset.any():
        notes.append(f"The clock is reset {count(reset.sum(), 'time')}; each is a gap of 1 s.")
    if bridged := lost[~gap].sum():
        notes.append(f"Interpolated {count(bridged, 'lost sample')}, in gaps of 20 ms or less.")
    return RowTimes(rate_hz, jump_rows, np.r_[0, np.cumsum(lost)], jump_rows[gap], warp)


def _slope(rows: Values, times: Values, jump_rows: list[int]) -> float:
    """Within the stretches between jumps, if they are long: jitter blurs the size of a jump."""
    stretch = np.searchsorted(jump_rows if len(rows) > 4 * len(jump_rows) else [], rows, "right")
    centred = rows - np.bincount(stretch, rows)[stretch] / np.bincount(stretch)[stretch]
    return float(centred @ (times - times[0]) / (centred @ centred))


def _extended(at: Values, x: Values, y: Values) -> Values:
    """Linear interpolation that carries on past both ends."""
    before, after = (y[2] - y[0]) / (x[2] - x[0]), (y[-1] - y[-3]) / (x[-1] - x[-3])
    outside = before * np.minimum(at - x[0], 0) + after * np.maximum(at - x[-1], 0)
    return np.interp(at, x, y) + outside


def _is_uneven(
    error: Values, rows: Values, period: float, rate_hz: float, spacing: Spacing
) -> bool:
    """Whether the rate over any two seconds is far from the mean rate."""
    if len(error) < 3:
        return False
    stride = max(1, round(2 * rate_hz / np.diff(rows).mean()))
    allowed = _UNEVEN * period * (rows[stride:] - rows[:-stride]) + spacing.tolerance
    return bool((np.abs(error[stride:] - error[:-stride]) > allowed).any())
