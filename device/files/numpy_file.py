"""NumPy's .npy and .npz."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO

from numpy.lib import format as npy

from beatwise.errors import InputError

from .arrays import Array, as_table
from .table import MAX_SIGNALS, Table

_DAMAGE = (ValueError, EOFError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error)


def is_numpy(path: Path, magic: bytes) -> bool:
    return magic.startswith(npy.MAGIC_PREFIX) or (path.suffix.lower(), magic[:2]) == (".npz", b"PK")


def numpy_table(path: Path) -> Table:
    return as_table(
        {
            (member or "").removesuffix(".npy"): Array.stored(partial(_open, path, member))
            for member in _members(path)
        }
    )


@contextmanager
def _open(path: Path, member: str | None) -> Iterator[IO[bytes]]:
    try:
        if member is None:
            with path.open("rb") as file:
                yield file
        else:
            with zipfile.ZipFile(path) as archive, archive.open(member) as part:
                yield part
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError("the NumPy file is damaged or cut short: save it again") from error


def _members(path: Path) -> Sequence[str | None]:
    with _open(path, None) as file:
        if file.read(2) != b"PK":
            return [None]
        with zipfile.ZipFile(file) as archive:
            return [name for name in archive.namelist() if name.endswith(".npy")][: 2 * MAX_SIGNALS]
