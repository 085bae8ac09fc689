"""Arrays that take long to compute from records, kept on disk."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from beatwise.host import conditions
from beatwise.host.data import Record, wfdb_signals
from beatwise.host.data import record as record_module
from beatwise.kernels import _core, stream

Arrays = dict[str, NDArray[Any]]

_CACHE_BYTES = 4 << 30

log = logging.getLogger(__name__)


def cached(
    compute: Callable[[], Arrays],
    records: Sequence[Record],
    settings: object,
    code: Sequence[ModuleType] = (),
) -> Arrays:
    """The key covers the settings, the files, the compiled core, the module of `compute` and any
    further `code`, so what is kept cannot go stale."""
    digest = hashlib.sha256(repr(settings).encode())
    modules = (_core, stream, conditions, record_module, wfdb_signals, *code)
    for file in (compute.__code__.co_filename, *(module.__file__ for module in modules)):
        digest.update(Path(str(file)).read_bytes())
    for record in records:
        for suffix in (".hea", ".dat"):
            file_path = Path(f"{record.path}{suffix}").absolute()
            stat = file_path.stat() if file_path.exists() else None
            stamp = stat and (stat.st_size, stat.st_mtime_ns)
            digest.update(f"{record.name} {file_path} {stamp}".encode())
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    path = home / "beatwise" / "windows" / f"{digest.hexdigest()[:32]}.npz"
    try:
        with np.load(path) as stored:
            return dict(stored)
    except (OSError, ValueError, EOFError, BadZipFile):
        arrays = compute()
    _store(arrays, path)
    return arrays


def _store(arrays: dict[str, Any], path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as file:
            np.savez(file, **arrays)
        os.replace(file.name, path)
        total = 0
        for each in sorted(path.parent.iterdir(), key=lambda p: -p.stat().st_mtime):
            total += each.stat().st_size
            if total > _CACHE_BYTES:
                each.unlink()
    except OSError as error:
        log.warning("windows were not cached: %s", error)
