"""The recordings in a folder."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from beatwise.device.recorder import RecordedSession, find_sessions
from beatwise.errors import InputError

from .wfdb_file import header_of, segments_of

_SUFFIXES = {".hea", ".edf", ".bdf", ".npy", ".npz", ".csv", ".tsv", ".txt", ".log", ".dat", ".bin"}
_SUFFIXES |= {".dcm", ".scp", ".mat", ".xlsx", ".xml", ".json"}
# Beside a recording of the same name, these describe it.
_SIDECARS = {".xml", ".json"}
_PACKED = {".gz", ".bz2", ".xz"}
_PAPERWORK = {"license", "licence", "readme", "sha256sums", "md5sums", "records"}


def find_recordings(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Each path, or for a folder every recording under it. A record or session counts once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        for each in _walk(path) if is_folder(path) else [path]:
            found.setdefault(header_of(each) or each, each)
    return list(found.values())


def is_folder(path: Path) -> bool:
    return os.path.isdir(path) and not header_of(path)


def _walk(top: Path) -> Iterator[Path]:
    unreadable: list[OSError] = []
    for folder, folders, names in os.walk(top, onerror=unreadable.append):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files = [Path(folder, name) for name in sorted(names) if _may_be_a_recording(name)]
        described = {file.stem for file in files if file.suffix.lower() not in _SIDECARS}
        files = [f for f in files if f.suffix.lower() not in _SIDECARS or f.stem not in described]
        parts = {part for file in files if file.suffix == ".hea" for part in segments_of(file)}
        for session in _sessions(folder):
            parts |= {header.stem for header in session.headers}
            yield Path(folder, session.name)
        yield from (f for f in files if header_of(f) in (None, f) and f.stem not in parts)
    yield from (Path(error.filename) for error in unreadable)


def _sessions(folder: str) -> list[RecordedSession]:
    try:
        return find_sessions(folder)
    except (InputError, OSError):
        return []  # its parts are then listed one by one, and the bad one is reported


def _may_be_a_recording(name: str) -> bool:
    path = Path(name.lower())
    path = Path(path.stem) if path.suffix in _PACKED else path
    return path.suffix in _SUFFIXES and path.stem not in _PAPERWORK and name[0] not in ".~"
