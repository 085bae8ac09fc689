"""A table of numbers, from text or an array: which column is the time, and which are signals."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from beatwise.errors import InputError

from .names import label, lead_of, says_ecg, says_other, says_time, seconds_per_unit
from .raw_file import OFF, Channel, RawFile, Values
from .row_times import RowTimes, lay_out
from .time_stamps import Follower, Spacing, measure_spacing, steps_of

_HEAD_ROWS = 1 << 16
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_COUNTS = re.compile(r"(?i)index|idx|count|seq|^\W*(sample|n|nr|no|#)\W*(#|n[ou][a-z]*\.?)?\W*$")


@dataclass
class Table:
    """`clocks` are the indexes of the columns that hold a time of day, in seconds."""

    columns: list[Channel]
    rows: Callable[[], Iterator[Values]]
    rate_hz: float | None = None
    clocks: Collection[int] = ()
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Axis:
    """A column that rises. `unit_s` is None if it counts samples, or its unit is a mystery."""

    index: int
    spacing: Spacing
    modulus: float = 0.0
    unit_s: float | None = None
    unit_inferred: bool = False
    counts: bool = False


def read_table(table: Table, rate: float | None, usual_hz: float | None) -> RawFile:
    """Goes through the rows once, to count them and follow their times.

    `rate` is the user's, and `usual_hz` is the front end's, for when nothing else gives one.
    """
    head, notes = _head(table), table.notes
    axes = [axis for i in range(head.shape[1]) if (axis := _axis(table, i, head[:, i]))]
    signals = [
        index
        for index, column in enumerate(table.columns)
        if index not in table.clocks
        and all(axis.index != index for axis in axes)
        and (len(table.columns) == 1 or _is_signal(column.name) or not says_time(column.name))
    ]
    axis = _best(axes, rate or table.rate_hz or usual_hz)
    if axis is None and not (rate or table.rate_hz or usual_hz):
        problem = _no_rate(table, axes) if len(head) else "the file has no samples, and no rate"
        raise InputError(f"{problem}: give the sample rate with --rate HZ")

    def timed_rows() -> Iterator[Values]:
        for block in table.rows():
            if axis and not (timed := np.isfinite(block[:, axis.index])).all():
                block = block[timed]
            if len(block):
                yield block

    rows, filled, follower = _survey(timed_rows(), len(table.columns), axis)
    if 0 < filled[signals].sum() < len(signals):
        empty = ", ".join(label(table.columns[i]) for i in signals if not filled[i])
        notes.append(f"Empty, so not used: {empty}.")
        signals = [index for index in signals if filled[index]]
    row_times: RowTimes | None = None
    if axis and follower:
        later: list[str] = []
        stated_hz = rate or table.rate_hz or usual_hz
        row_times = lay_out(follower, axis.spacing, rows, axis.unit_s, stated_hz, later)
        notes += [*_rate_note(table, axis, row_times.rate_hz, rate), *later]

    def read(indexes: Sequence[int]) -> Iterator[Values]:
        blocks = (block[:, [signals[i] for i in indexes]] for block in timed_rows())
        return row_times.place(blocks) if row_times else blocks

    return RawFile(
        [table.columns[index] for index in signals],
        row_times.rate_hz if row_times and axis and axis.unit_s else table.rate_hz,
        row_times.samples(rows) if row_times else rows,
        read,
        notes,
    )


def _head(table: Table) -> Values:
    blocks = [np.empty((0, len(table.columns)))]
    for block in table.rows():
        blocks.append(block[:_HEAD_ROWS])
        if sum(map(len, blocks)) >= _HEAD_ROWS:
            break
    return np.concatenate(blocks)


def _is_signal(name: str) -> bool:
    return bool(lead_of(name)) or (says_ecg(name) and not seconds_per_unit(name))


def _axis(table: Table, index: int, stamps: Values) -> _Axis | None:
    name, stamps = table.columns[index].name, stamps[np.abs(stamps) < 1e30]
    if index in table.clocks:
        spacing = measure_spacing(steps_of(stamps, 86400))
        return _Axis(index, spacing, 86400, 1.0) if spacing else None
    if len(table.columns) == 1 or len(stamps) < 2:
        return None
    if _is_signal(name) or (says_other(name) and not says_time(name)):
        return None
    steps = np.diff(stamps)
    up, down = (steps > 0).sum(), (steps < 0).sum()
    if says_time(name) and down > 10 * up:
        raise InputError("the time column runs backwards: sort the rows by time")
    rises = up >= min(3, len(steps)) and down <= up / 10
    rises |= len(stamps) > 200 and (stamps[32:] > stamps[:-32]).mean() > 0.99
    if not (rises or says_time(name)):
        return None

    whole = bool((stamps == np.rint(stamps)).all())
    if whole and down > 1 and stamps.min() >= 0 and stamps.max() < 256:
        modulus = 2.0 ** int(stamps.max()).bit_length()
        modulus = modulus if stamps.max() >= modulus - 2 else stamps.max() + 1
        spacing = measure_spacing(steps_of(stamps, modulus))
        return _Axis(index, spacing, modulus, counts=True) if spacing else None
    if (spacing := measure_spacing(steps)) is None:
        return None
    if unit_s := seconds_per_unit(name):
        # PhysioBank counts rows under a heading such as `0.004 sec`.
        step = re.search(r"(?<![\w.])0\.\d+(?= ?[a-z]+\W*$)", name)
        return _Axis(index, spacing, unit_s=unit_s * (float(step[0]) if step else 1))
    by_ones = whole and (steps == 1).mean() > 0.98 and (steps > 0).all() and stamps[-1] < 1e11
    if by_ones or (whole and _COUNTS.search(name) and not says_time(name)):
        return _Axis(index, spacing, counts=True)
    # The rates that can be analysed span less than a factor of 1000, so at most one unit fits.
    fits = (unit for unit in _UNITS if 85 <= 1 / (spacing.period * unit) <= 8100)
    return _Axis(index, spacing, unit_s=next(fits, None), unit_inferred=True)


def _best(axes: list[_Axis], stated_hz: float | None) -> _Axis | None:
    """The steadiest clock, or else a counter. A clock far too slow is no use beside a rate."""
    clocks = [a for a in axes if a.unit_s and (not stated_hz or a.spacing.period * a.unit_s < 0.1)]
    if clocks:
        return min(clocks, key=lambda axis: round(axis.spacing.tolerance / axis.spacing.period, 1))
    return next((axis for axis in axes if axis.counts and stated_hz), None)


def _no_rate(table: Table, axes: list[_Axis]) -> str:
    for axis in axes:
        number = table.columns[axis.index].number
        if not axis.counts:
            return (
                f"column {number} rises by {axis.spacing.period:.3g}, which in no unit suits an ECG"
            )
        if says_time(table.columns[axis.index].name):
            return f"column {number} rises by 1, which may be samples or milliseconds"
    return "the file states no sample rate and has no usable time column"


def _survey(
    blocks: Iterable[Values], columns: int, axis: _Axis | None
) -> tuple[int, np.ndarray, Follower | None]:
    rows, filled, last = 0, np.zeros(columns, bool), np.empty(0)
    follower = Follower(axis.spacing) if axis else None
    for block in blocks:
        rows += len(block)
        if not filled.all():
            filled |= (np.isfinite(block) | (block == OFF)).any(axis=0)
        if axis and follower:
            stamps = np.clip(np.r_[last, block[:, axis.index]], -1e30, 1e30)
            follower.push(steps_of(stamps, axis.modulus))
            last = stamps[-1:]
    if follower:
        follower.finish()
    return rows, filled, follower


def _rate_note(table: Table, axis: _Axis, rate_hz: float, told_hz: float | None) -> list[str]:
    if axis.unit_s is None:
        return []
    source = f"the times in column {table.columns[axis.index].number}"
    if axis.unit_inferred:
        source += f" (inferred to be {_UNITS[axis.unit_s]})"
    if told_hz:
        return []
    if table.rate_hz is None:
        return [f"The rate is {rate_hz:g} Hz, by {source}."]
    if rate_hz != table.rate_hz:
        return [
            f"The file states {table.rate_hz:g} Hz, but {source} give {rate_hz:g} Hz; "
            "using the times."
        ]
    return []
