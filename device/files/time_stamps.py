"""Follow a column of time stamps, in its own unit and in bounded memory.

Stamps are rounded, jittered or shared by a burst of rows, and a host can only stamp late. So what
counts is the lower envelope of `stamp - row * period`: a stall that is caught up leaves it where
it was, and lost samples raise it for good.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from beatwise.errors import InputError

from .raw_file import Values

_MAX_JUMPS = 1_000_000
_WRAPS = (1, 60, 1000, 3600, 43200, 2**16, 2**24, 2**31, 2**32, 2**32 / 1e3, 2**32 / 1e6)


@dataclass(frozen=True)
class Spacing:
    """The usual step. Over `lag` rows, the stamps keep to it within `tolerance`."""

    period: float
    lag: int
    tolerance: float


def steps_of(stamps: Values, modulus: float) -> Values:
    """The differences between the stamps of a clock that starts again at `modulus`, if not 0."""
    steps = np.diff(stamps)
    steps[steps < -modulus / 24] += modulus
    return steps


def measure_spacing(steps: Values) -> Spacing | None:
    """None unless the stamps advance."""
    spacing = _steady_spacing(steps) if len(steps) else None
    return spacing and _allow_for_packets(spacing, steps)


def _allow_for_packets(spacing: Spacing, steps: Values) -> Spacing:
    """Rows may be evenly spaced within packets that each come a little early or late.

    Lost samples never make a stamp early, so the early ones show how large that jitter is.
    """
    excess = steps - spacing.period
    early = np.flatnonzero(excess < -spacing.tolerance)
    if len(early) < max(3, len(steps) / 2000):
        return spacing
    if np.median(-excess[early]) > np.median(np.diff(early)) * spacing.period / 2:
        return spacing  # the clock starts again each time
    rows = np.median(np.diff(np.flatnonzero(np.abs(excess) > spacing.tolerance)))
    jitter = 2 * float(np.quantile(-excess[early], 0.9, method="higher"))
    return Spacing(spacing.period, max(spacing.lag, int(rows)), spacing.tolerance + jitter)


def _steady_spacing(steps: Values) -> Spacing | None:
    stamps = np.concatenate([[0], np.cumsum(steps)])
    typical = float(np.clip(steps, *np.quantile(steps, [0.003, 0.997])).mean())
    lag = 1
    while lag <= max(1, len(steps) // 2):
        spans = stamps[lag:] - stamps[:-lag]
        least, low, middle, high = np.quantile(spans, [0.05, 0.2, 0.5, 0.8])
        # The rows within a burst are evenly spaced too, but account for little of the time.
        steady = high - low <= middle / 4 or (lag == 1 and least > 0.4 * middle)
        if steady and middle > max(0, 0.7 * typical * lag):
            tolerance = 2 * (middle - least) + high - low + 0.6 * middle / lag
            if lag == 1 and (usual := np.quantile(steps, 0.98)) < 3.5 * middle:
                tolerance = max(tolerance, 1.3 * (usual - middle))  # rounding, as common as this
            period = spans[np.abs(spans - middle) <= tolerance].mean() / lag
            return Spacing(_refined(stamps, period, lag), lag, float(tolerance))
        lag *= 2
    if typical <= 0 or not (steps > 0).any():
        return None
    return Spacing(typical, 16, float(2 * np.quantile(steps[steps > 0], 0.9)))


def _refined(stamps: Values, period: float, lag: int) -> float:
    """From the end of one burst to the end of a later one, so that no burst is cut."""
    ends = np.flatnonzero(np.diff(stamps) > period)
    later = np.searchsorted(ends, ends + lag)
    first, last = ends[later < len(ends)], ends[later[later < len(ends)]]
    if lag == 1 or len(first) < 3:
        return float(period)
    refined = float(np.median((stamps[last] - stamps[first]) / (last - first)))
    return refined if abs(refined / period - 1) < 0.25 else float(period)


class Follower:
    """Collects `jumps` (row, time skipped; NaN if it went back) and `knots` (row, time).

    The knots lie on the envelope, with the jumps taken out.
    """

    def __init__(self, spacing: Spacing) -> None:
        self.jumps: list[tuple[int, float]] = []
        self.knots: list[tuple[int, float]] = []
        self.spacing = spacing
        self._stride = max(2 * spacing.lag, 256)
        self._excess = np.zeros(1)  # over the period, of the step into each row kept
        self._first_row = 0
        self._done = 0  # how many of the rows kept are only there as context
        self._level = 0.0

    def push(self, steps: Values) -> None:
        self._excess = np.concatenate([self._excess, steps - self.spacing.period])
        margin = 16 * self._stride
        if len(self._excess) - self._done >= 2 * margin:
            self._advance((len(self._excess) - margin) // self._stride * self._stride)

    def finish(self) -> None:
        self._advance(len(self._excess))

    def _advance(self, stop: int) -> None:
        self._mend()
        self._take_jumps(stop)
        level = self._level + np.cumsum(self._excess[:stop])
        whole = stop - self._done >= 3 * self._stride or self.knots
        stride = self._stride if whole else max(1, stop // 3)
        for start in range(self._done, stop - stride + 1, stride):
            index = start + int(level[start : start + stride].argmin())
            row = self._first_row + index
            self.knots.append((row, row * self.spacing.period + level[index]))
        if (drop := stop - self._stride) > 0:
            self._level, self._excess = level[drop - 1], self._excess[drop:]
            self._first_row, self._done = self._first_row + drop, self._stride

    def _mend(self) -> None:
        """Undo the wrap of a counter, and any one stamp that is out of line."""
        excess, limit = self._excess, self.spacing.period + 2 * self.spacing.tolerance
        for wrap in _WRAPS:
            if wrap > 20 * limit:
                excess[np.abs(excess + wrap) < limit] += wrap
        stray = np.flatnonzero(np.abs(excess[:-1]) > limit)
        stray = stray[np.abs(excess[stray] + excess[stray + 1]) < self.spacing.tolerance]
        excess[stray + 1] += excess[stray]
        excess[stray] = 0

    def _take_jumps(self, stop: int) -> None:
        excess, (period, tolerance) = self._excess, (self.spacing.period, self.spacing.tolerance)
        level, near, since = np.cumsum(excess), 2 * self.spacing.lag, 0
        odd = (excess > tolerance) | (excess < -2 * (period + tolerance))
        for index in (self._done + np.flatnonzero(odd[self._done : stop])).tolist():
            before = level[max(since, index - near) : index].min()
            jump = level[index : index + near].min() - before
            catch_up = near + int(min(3 * abs(jump) / period, 16 * self._stride))
            if excess[index] < 0:
                jump, skipped = excess[index], np.nan
            elif jump < period * (self.spacing.lag - 1) and (
                index + near > len(excess) or excess[index : index + near].max() > 2 * excess[index]
            ):
                continue  # the next burst is cut short, by the end or by a real gap
            elif jump > tolerance and level[index : index + catch_up].min() - before > jump / 2:
                skipped = jump
            else:
                continue
            self.jumps.append((self._first_row + index, skipped))
            excess[index] -= jump
            since = index
        if len(self.jumps) > _MAX_JUMPS:
            raise InputError(
                f"the time column jumps more than {_MAX_JUMPS:,} times: remove that column"
            )


def add_whole_turns(counter: Follower, modulus: float, clock: Follower, per_unit: float) -> None:
    """A counter cannot show that it went all the way round, but a clock beside it can.

    `per_unit` is how far the counter moves in one unit of the clock.
    """
    jumps, near = dict(counter.jumps), 2 * clock.spacing.lag
    rows = [row for row, _ in counter.jumps]
    for row, skipped in clock.jumps:
        close = rows[bisect_left(rows, row - near) : bisect_right(rows, row + near)]
        unseen = skipped * per_unit - np.nansum([jumps[each] for each in close])
        if unseen > modulus / 2:
            at = min(close, key=lambda each: abs(each - row), default=row)
            jumps[at] = np.nan_to_num(jumps.get(at, 0)) + modulus * round(unseen / modulus)
    counter.jumps = sorted(jumps.items())
