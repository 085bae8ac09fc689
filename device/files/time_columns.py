"""The columns of a table that tell when each row was taken, and which of them to go by."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from beatwise.errors import InputError

from .names import is_signal, says_other, says_time, seconds_per_unit
from .raw_file import MAX_RATE_HZ, MIN_RATE_HZ, Values
from .time_stamps import Spacing, measure_spacing, steps_of

UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_COUNTS = re.compile(r"(?i)index|idx|count|seq|^\W*(sample|n|nr|no|#)\W*(#|n[ou][a-z]*\.?)?\W*$")
# Units are 1000 apart, so at most one gives a rate in this range.
_RATES_HZ = (1.02 * MAX_RATE_HZ / 1000, 1.02 * MAX_RATE_HZ)


@dataclass(frozen=True)
class Stamps:
    """Column `index`, in which a row with no stamp comes `step` after the row before it.

    If it is `sparse`, only the first row of each packet has one.
    """

    index: int
    step: float
    before_first: float
    sparse: bool

    def fill(self, blocks: Iterable[Values]) -> Iterator[Values]:
        """Among stamped rows, one that holds nothing is left to the stamps around it."""
        last = self.before_first
        for block in blocks:
            if not np.isfinite(block[:, self.index]).all():
                block = block[np.isfinite(block).any(axis=1) | self.sparse]
                stamps, rows = block[:, self.index], np.arange(len(block))
                latest = np.maximum.accumulate(np.where(np.isfinite(stamps), rows, -1))
                stamps[:] = np.r_[stamps, last][latest] + (rows - latest) * self.step
            if len(block):
                last = block[-1, self.index]
                yield block


@dataclass(frozen=True)
class Axis:
    """A column that rises. `unit_s` is None if it counts samples, or its unit is a mystery.

    A counter that wraps or skips is `from_device`. Any other may only number the rows.
    """

    stamps: Stamps
    spacing: Spacing
    modulus: float = 0.0
    unit_s: float | None = None
    unit_inferred: bool = False
    counts: bool = False
    from_device: bool = False

    @property
    def index(self) -> int:
        return self.stamps.index

    @property
    def rate_hz(self) -> float:
        return 1 / (self.spacing.period * self.unit_s) if self.unit_s else 0.0

    @property
    def unsteadiness(self) -> float:
        return round(self.spacing.tolerance / self.spacing.period, 1)


def find_axis(head: Values, index: int, name: str, is_clock: bool) -> Axis | None:
    """`head` is the start of the table. A column that `is_clock` holds the time of day."""
    rows = np.flatnonzero(np.abs(head[:, index]) < 1e30)
    known = head[rows, index]
    if len(known) < 2 or not (is_clock or (head.shape[1] > 1 and _rises(name, known))):
        return None
    whole, steps = bool((known == np.rint(known)).all()), np.diff(known)
    wraps = whole and (steps < 0).sum() > 1 and known.min() >= 0 and known.max() < 256
    modulus = 86400 if is_clock else _modulus(known) if wraps else 0
    stamps = _stamps(head, index, rows, steps_of(known, modulus))
    filled = np.concatenate(list(stamps.fill([head])))[:, index]
    if (spacing := measure_spacing(steps_of(filled[np.abs(filled) < 1e30], modulus))) is None:
        return None
    axis = Axis(stamps, spacing, modulus)
    if is_clock:
        return replace(axis, unit_s=1.0)
    if not wraps and (unit_s := seconds_per_unit(name)):
        # PhysioBank counts rows under a heading such as `0.004 sec`.
        step = re.search(r"(?<![\w.])0\.\d+(?= ?[a-z]+\W*$)", name)
        return replace(axis, unit_s=unit_s * (float(step[0]) if step else 1))
    by_ones = whole and (steps == 1).mean() > 0.98 and (steps > 0).all() and known[-1] < 1e11
    if wraps or by_ones or (whole and _COUNTS.search(name) and not says_time(name)):
        if stamps.sparse and np.mean(np.diff(rows) == np.median(np.diff(rows))) < 0.9:
            return axis  # it counts beats or events
        if spacing.lag == 1:  # a counter has no jitter
            axis = replace(axis, spacing=Spacing(stamps.step, 1, stamps.step / 2))
        return replace(axis, counts=True, from_device=wraps or bool(np.ptp(steps)))
    fits = (unit for unit in UNITS if _RATES_HZ[0] < 1 / (spacing.period * unit) <= _RATES_HZ[1])
    return replace(axis, unit_s=next(fits, None), unit_inferred=True)


def _rises(name: str, known: Values) -> bool:
    if is_signal(name) or (says_other(name) and not says_time(name)):
        return False
    steps = np.diff(known)
    up, down = (steps > 0).sum(), (steps < 0).sum()
    if says_time(name) and down > 10 * up:
        raise InputError("the time column runs backwards: sort the rows by time")
    return bool(
        says_time(name)
        or (up >= min(3, len(steps)) and down <= up / 10)
        or (len(known) > 200 and (known[32:] > known[:-32]).mean() > 0.99)
    )


def _modulus(counts: Values) -> float:
    power = 2.0 ** int(counts.max()).bit_length()
    return power if np.ptp(counts) >= power - 2 else float(np.ptp(counts)) + 1


def _stamps(head: Values, index: int, rows: np.ndarray, steps: Values) -> Stamps:
    steps = steps / np.diff(rows)
    usual = np.quantile(steps, 0.5, method="lower")
    step = float(steps[np.abs(steps - usual) <= 0.4 * abs(usual)].mean())
    in_use = np.isfinite(head).sum(axis=1) > 0
    sparse = bool(np.median(np.diff(np.cumsum(in_use)[rows])) > 1)
    before = (in_use[: rows[0]] | sparse).sum()
    return Stamps(index, step, head[rows[0], index] - (before + 1) * step, sparse)


def best_axes(axes: list[Axis], stated_hz: float | None) -> list[Axis]:
    """The one to go by, and after a counter, any clock that can show whole turns of it.

    That is the steadiest clock, unless it is a host's and there are a device's counter and a rate
    that it bears out. A clock far too slow is no use beside a stated rate.
    """
    slowest_hz = 0.8 * MIN_RATE_HZ if stated_hz else 0
    clocks = [
        axis
        for axis in axes
        if axis.rate_hz > (slowest_hz if axis.unit_inferred else slowest_hz / 4)
    ]
    clock = min(clocks, key=lambda axis: (axis.stamps.sparse, axis.unsteadiness), default=None)
    counters = sorted((a for a in axes if a.counts and stated_hz), key=lambda a: not a.from_device)
    if clock is None:
        return counters[:1]
    from_host = clock.spacing.lag > 1 or clock.unsteadiness > 1
    borne_out = stated_hz and abs(clock.rate_hz / stated_hz - 1) < 0.2
    if from_host and borne_out and counters and counters[0].from_device:
        return [counters[0], clock]
    return [clock]
