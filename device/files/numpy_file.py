"""NumPy's .npy and .npz, read in blocks. Nothing is ever unpickled."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from beatwise.errors import InputError

from .names import lead_of, says_ecg, says_time, uv_per_unit
from .raw_file import BLOCK_VALUES, Channel, RawFile, Values
from .table import Table, read_table

_MAX_CHANNELS = 64
_RATE_KEYS = ("fs", "rate", "rate_hz", "sfreq", "sr", "sample_rate", "sampling_rate")
_LEAD_KEYS = ("leads", "lead", "sig_name", "ch_names", "channels")
_UNIT_KEYS = ("units", "unit")


@dataclass(frozen=True)
class _Array:
    """An array on disk: the file itself, or its `member`."""

    path: Path
    member: str | None
    shape: tuple[int, ...] = ()
    fortran: bool = False
    dtype: np.dtype = np.dtype(float)  # noqa: RUF009
    offset: int = 0

    @property
    def samples(self) -> int:
        return max(self.shape, default=0) if all(self.shape) else 0

    @property
    def channels(self) -> int:
        return len(self.dtype.names or ()) or (min(self.shape) if len(self.shape) == 2 else 1) or 1

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            if self.member is None:
                with self.path.open("rb") as file:
                    yield file
            else:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as member:
                    yield member
        except InputError:
            raise
        except (
            ValueError,
            EOFError,
            RuntimeError,
            TokenError,
            zipfile.BadZipFile,
            zlib.error,
        ) as e:
            raise InputError("the NumPy file is damaged or cut short: save it again") from e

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


def is_numpy(path: Path, magic: bytes) -> bool:
    return magic.startswith(npy.MAGIC_PREFIX) or (path.suffix.lower(), magic[:2]) == (".npz", b"PK")


def read_numpy(path: Path, rate: float | None, usual_hz: float | None) -> RawFile:
    arrays = {
        (member or "").removesuffix(".npy"): _array(path, member) for member in _members(path)
    }
    stated_rate, leads, units = (_small(arrays, k) for k in (_RATE_KEYS, _LEAD_KEYS, _UNIT_KEYS))
    signals = {k: a for k, a in arrays.items() if k.lower() not in _RATE_KEYS and _is_signal(a)}
    if not signals:
        raise InputError(
            "the file holds no array of numbers shaped (samples,) or (samples, leads), with up to "
            f"{_MAX_CHANNELS} leads: save one recording as such an array"
        )
    samples = max(array.samples for array in signals.values())
    signals = {key: array for key, array in signals.items() if array.samples == samples}
    columns: list[Channel] = []
    for key, array in signals.items():
        named = len(leads) == array.channels and not says_time(key)
        plain = key if array.channels == 1 or says_ecg(key) or not lead_of(key) else ""
        for i, name in enumerate(
            array.dtype.names or (leads if named else [plain] * array.channels)
        ):
            unit = units[min(i, len(units) - 1)] if units else key
            columns.append(Channel(len(columns) + 1, name, uv_per_unit(name) or uv_per_unit(unit)))

    def rows() -> Iterator[Values]:
        step = BLOCK_VALUES // len(columns)
        return map(np.hstack, zip(*(a.blocks(step) for a in signals.values()), strict=True))

    try:
        rate_hz = float(stated_rate[0]) if stated_rate else None
    except ValueError:
        rate_hz = None
    return read_table(Table(columns, rows, rate_hz), rate, usual_hz)


def _members(path: Path) -> Sequence[str | None]:
    with _Array(path, None).open() as file:
        if file.read(2) != b"PK":
            return [None]
        with zipfile.ZipFile(file) as archive:
            return [name for name in archive.namelist() if name.endswith(".npy")][:_MAX_CHANNELS]


def _array(path: Path, member: str | None) -> _Array:
    with _Array(path, member).open() as file:
        old = npy.read_magic(file) == (1, 0)
        shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
            file
        )
        shape = tuple(length for length in shape if length != 1) or (1,)
        return _Array(path, member, shape, fortran, dtype, file.tell())


def _is_signal(array: _Array) -> bool:
    types = [array.dtype[name] for name in array.dtype.names or ()] or [array.dtype]
    return (
        all(dtype.kind in "iuf" for dtype in types)
        and len(array.shape) <= (1 if array.dtype.names else 2)
        and array.channels <= _MAX_CHANNELS
    )


def _small(arrays: dict[str, _Array], keys: tuple[str, ...]) -> list[str]:
    """The items of the first short array under one of `keys`, as text."""
    for key, array in arrays.items():
        short = len(array.shape) == 1 and array.samples * array.dtype.itemsize < 1 << 16
        if key.lower() in keys and short and array.dtype.kind in "iufSU":
            with array.open() as file:
                return npy.read_array(file, allow_pickle=False).ravel().astype(str).tolist()
    return []
