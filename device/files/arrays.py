"""Named arrays as a table: which are signals, and which give the rate, the leads and the unit."""

import io
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.lib import format as npy

from beatwise.device.formatting import count
from beatwise.errors import InputError

from .names import lead_of, says_ecg, says_time, uv_per_unit
from .raw_file import BLOCK_VALUES, Channel, Values
from .table import MAX_SIGNALS, Table

_RATE_KEY = re.compile(r"(?i)(fs|sr|sfreq|(s|sampl(e|ing)\W?_?)?(rate|freq(uency)?))([ _(]*hz\)?)?")
_LEAD_KEY = re.compile(r"(?i)leads?|labels?|channels|columns|(sig|ch|lead|channel)_?names?")
_UNIT_KEY = re.compile(r"(?i)units?")

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Array:
    """An array in NumPy's file format, read in blocks. Nothing is ever unpickled."""

    open: Opener
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype
    offset: int

    @classmethod
    def stored(cls, open: Opener) -> "Array":
        with open() as file:
            old = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(file)
            shape = tuple(length for length in shape if length != 1) or (1,)
            return cls(open, shape, fortran, dtype, file.tell())

    @classmethod
    def of(cls, values: np.ndarray) -> "Array":
        buffer = io.BytesIO()
        np.save(buffer, values, allow_pickle=False)
        content = buffer.getvalue()
        return cls.stored(lambda: nullcontext(io.BytesIO(content)))

    @property
    def samples(self) -> int:
        return max(self.shape, default=0) if all(self.shape) else 0

    @property
    def channels(self) -> int:
        return len(self.dtype.names or ()) or (min(self.shape) if len(self.shape) == 2 else 1) or 1

    def blocks(self, step: int) -> Iterator[Values]:
        """A signal that is stored whole before the next gets a cursor of its own."""
        apart = len(self.shape) == 2 and (self.shape[0] < self.shape[1]) != self.fortran
        cursors = self.channels if apart else 1
        across = 1 if apart or self.dtype.names else self.channels
        with ExitStack() as stack:
            files = [stack.enter_context(self.open()) for _ in range(cursors)]
            for index, file in enumerate(files):
                file.seek(self.offset + index * self.samples * self.dtype.itemsize)
            for start in range(0, self.samples, step):
                rows = min(step, self.samples - start)
                size = rows * across * self.dtype.itemsize
                parts = [
                    np.frombuffer(f.read(size), self.dtype).reshape(rows, across) for f in files
                ]
                if self.dtype.names:
                    parts = [parts[0][name] for name in self.dtype.names]
                with np.errstate(invalid="ignore"):
                    block = np.hstack(parts).astype(float)
                block[np.isinf(block)] = np.nan
                yield block


def as_table(arrays: Mapping[str, Array]) -> Table:
    """The longest arrays of numbers are the columns."""
    rates, leads, units = (_items(arrays, key) for key in (_RATE_KEY, _LEAD_KEY, _UNIT_KEY))
    found = {k: a for k, a in arrays.items() if not _RATE_KEY.fullmatch(k) and _is_signal(a)}
    if not found or (len(arrays) > 1 and all(array.samples == 1 for array in found.values())):
        raise InputError(
            "the file holds no array of numbers shaped (samples,) or (samples, leads), with up to "
            f"{MAX_SIGNALS} leads: save one recording as such an array"
        )
    samples = max(array.samples for array in found.values())
    signals = {key: array for key, array in found.items() if array.samples == samples}
    if len(signals) > MAX_SIGNALS:
        raise InputError(f"the file holds {len(signals):,} arrays: save one recording to a file")
    shorter = sum(MAX_SIGNALS < array.samples < samples for array in found.values())
    notes = [f"Not used: {count(shorter, 'shorter array')}."] * bool(shorter)
    columns: list[Channel] = []
    for key, array in signals.items():
        named = len(leads) == array.channels and not (says_time(key) or lead_of(key))
        plain = key if array.channels == 1 or says_ecg(key) or not lead_of(key) else ""
        for i, name in enumerate(
            array.dtype.names or (leads if named else [plain] * array.channels)
        ):
            unit = units[min(i, len(units) - 1)] if units else key
            columns.append(Channel(len(columns) + 1, name, uv_per_unit(name) or uv_per_unit(unit)))

    def rows() -> Iterator[Values]:
        step = BLOCK_VALUES // len(columns)
        return map(np.hstack, zip(*(a.blocks(step) for a in signals.values()), strict=True))

    rate = re.fullmatch(r"(?i)(\d+\.?\d*) ?(hz)?", rates[0]) if rates else None
    return Table(columns, rows, float(rate[1]) or None if rate else None, notes=notes)


def _is_signal(array: Array) -> bool:
    types = [array.dtype[name] for name in array.dtype.names or ()] or [array.dtype]
    return (
        all(dtype.kind in "iuf" for dtype in types)
        and len(array.shape) <= (1 if array.dtype.names else 2)
        and array.channels <= MAX_SIGNALS
    )


def _items(arrays: Mapping[str, Array], keys: re.Pattern[str]) -> list[str]:
    """The first items of the first list under one of `keys`, as text. Only a rate is a number."""
    for key, array in arrays.items():
        plain = array.dtype.kind in ("iufSU" if keys is _RATE_KEY else "SU")
        if (
            keys.fullmatch(key)
            and plain
            and len(array.shape) == 1
            and 0 < array.dtype.itemsize < 999
        ):
            with array.open() as file:
                file.seek(array.offset)
                content = file.read(min(array.samples, MAX_SIGNALS) * array.dtype.itemsize)
                return [item.strip() for item in np.frombuffer(content, array.dtype).astype(str)]
    return []
