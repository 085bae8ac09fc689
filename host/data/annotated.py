"""Finds and reads WFDB records that come with annotation files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import wfdb

from beatwise.errors import InputError

from .record import is_present


def find_records(data: Path, database: str, annotator: str) -> list[Path]:
    """The whole records in `data / database`, or below it, that have this annotation file."""
    paths = (path.with_suffix("") for path in (Path(data) / database).rglob(f"*.{annotator}"))
    if found := sorted(path.absolute() for path in paths if is_present(path)):
        return found
    raise InputError(
        f"no {database} records with .{annotator} files in {data}: "
        f"put PhysioNet's {database} in {Path(data) / database}"
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # wfdb raises anything from KeyError to a bare Exception
        raise InputError(f"{path} is damaged ({error}): download it again") from error


def read_marks(path: Path, annotator: str) -> wfdb.Annotation:
    with reading(path.with_suffix(f".{annotator}")):
        return wfdb.rdann(str(path), annotator)
