"""A table of numbers, from text or an array: which column is the time, and which are signals."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from beatwise.device.formatting import count
from beatwise.errors import InputError

from .names import is_signal, label, lead_of, says_other, says_time
from .packets import holds_packets, unpack
from .raw_file import OFF, Channel, RawFile, Values
from .row_times import RowTimes, lay_out
from .time_columns import UNITS, Axis, best_axes, find_axis
from .time_stamps import Follower, add_whole_turns, steps_of

MAX_SIGNALS = 64
TOO_WIDE = "the table has too many columns: save one recording, with a column for each lead"
_HEAD_ROWS = 1 << 16


@dataclass
class Table:
    """`clocks` are the indexes of the columns that hold a time of day, in seconds."""

    columns: list[Channel]
    rows: Callable[[], Iterator[Values]]
    rate_hz: float | None = None
    clocks: Collection[int] = ()
    notes: list[str] = field(default_factory=list)


def read_table(table: Table, rate: float | None, usual_hz: float | None) -> RawFile:
    """Goes through the rows once, to count them and follow their times.

    `rate` is the user's, and `usual_hz` is the front end's, for when nothing else gives one.
    """
    head, columns, notes = _head(table), table.columns, table.notes
    found = (find_axis(head, i, c.name, i in table.clocks) for i, c in enumerate(columns))
    axes = list(filter(None, found))
    signals = [
        index
        for index, column in enumerate(columns)
        if index not in table.clocks
        and all(axis.index != index for axis in axes)
        and (len(columns) == 1 or is_signal(column.name) or not says_time(column.name))
    ]
    samples = [i for i in signals if not (lead_of(columns[i].name) or says_other(columns[i].name))]
    if holds_packets(head[:, samples]):
        return read_table(_unpacked(table, samples), rate, usual_hz)
    if len(signals) > MAX_SIGNALS and not any(is_signal(column.name) for column in columns):
        raise InputError(TOO_WIDE)

    stated_hz = rate or table.rate_hz or usual_hz
    best = best_axes(axes, stated_hz)
    if not (best or stated_hz):
        problem = _no_rate(table, axes) if len(head) else "the file has no samples, and no rate"
        raise InputError(f"{problem}: give the sample rate with --rate HZ")
    axis = best[0] if best else None

    def timed_rows() -> Iterator[Values]:
        return axis.stamps.fill(table.rows()) if axis else table.rows()

    rows, filled, followers = _survey(table, best)
    if 0 < filled[signals].sum() < len(signals):
        empty = ", ".join(label(columns[i]) for i in signals if not filled[i])
        notes.append(f"Empty, so not used: {empty}.")
        signals = [index for index in signals if filled[index]]
    row_times: RowTimes | None = None
    if axis:
        if len(best) > 1 and axis.modulus:
            assert stated_hz and best[1].unit_s
            per_unit = best[1].unit_s * stated_hz * axis.spacing.period
            add_whole_turns(followers[0], axis.modulus, followers[1], per_unit)
        later: list[str] = []
        row_times = lay_out(followers[0], rows, axis.unit_s, stated_hz, later)
        notes += [*_rate_note(table, best, row_times.rate_hz, rate), *later]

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


def _unpacked(table: Table, samples: list[int]) -> Table:
    others = [index for index in range(len(table.columns)) if index not in samples]
    table.notes.append(f"Inferred that each row is a packet of {len(samples)} samples.")
    return replace(
        table,
        columns=[table.columns[index] for index in (*others, samples[0])],
        rows=lambda: (unpack(block, others, samples) for block in table.rows()),
        clocks=[others.index(index) for index in table.clocks],
    )


def _no_rate(table: Table, axes: list[Axis]) -> str:
    for axis in axes:
        number = table.columns[axis.index].number
        if not axis.counts:
            return (
                f"column {number} rises by {axis.spacing.period:.3g}, which is not an ECG's "
                "sample interval in any time unit"
            )
        if says_time(table.columns[axis.index].name):
            return f"column {number} rises by 1, which may be samples or milliseconds"
    return "the file states no sample rate and has no usable time column"


def _survey(table: Table, axes: list[Axis]) -> tuple[int, np.ndarray, list[Follower]]:
    """How many rows there are, which columns hold anything, and how each of `axes` runs."""
    rows = read = stamped = 0
    filled = np.zeros(len(table.columns), bool)

    def counted() -> Iterator[Values]:
        nonlocal read, stamped
        for block in table.rows():
            read += len(block)
            stamped += np.isfinite(block[:, axes[0].index]).sum() if axes else len(block)
            yield block

    blocks = counted()
    for axis in axes:
        # Only the first may leave rows out.
        blocks = (axis.stamps if axis is axes[0] else replace(axis.stamps, sparse=True)).fill(
            blocks
        )
    followers = [Follower(axis.spacing) for axis in axes]
    last = np.empty((0, len(table.columns)))
    for block in blocks:
        rows += len(block)
        if not filled.all():
            filled |= (np.isfinite(block) | (block == OFF)).any(axis=0)
        for axis, follower in zip(axes, followers, strict=True):
            stamps = np.r_[last[:, axis.index], block[:, axis.index]].clip(-1e30, 1e30)
            follower.push(steps_of(stamps, axis.modulus))
        last = block[-1:]
    for follower in followers:
        follower.finish()
    if read > rows:
        table.notes.append(f"Skipped {count(read - rows, 'row')} with no time and no value.")
    if rows > stamped:
        table.notes.append(f"Timed {count(rows - stamped, 'sample')} from an earlier time stamp.")
    return rows, filled, followers


def _rate_note(table: Table, axes: list[Axis], rate_hz: float, told_hz: float | None) -> list[str]:
    axis = axes[0]
    if axis.unit_s is None:
        column = table.columns[axis.index].number
        note = (
            f"Timed by the counter in column {column} at {rate_hz:g} Hz, because the time stamps "
            "are uneven."
        )
        return [note] * (len(axes) > 1)
    source = f"the times in column {table.columns[axis.index].number}"
    if axis.unit_inferred:
        source += f" (inferred to be {UNITS[axis.unit_s]})"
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
