"""Files that `analyze` writes: checked before the work, and never left half written."""

import os
from collections.abc import Iterable
from pathlib import Path

from beatwise.device.formatting import printable
from beatwise.errors import BeatwiseError, InputError


def check_output(path: Path, inputs: Iterable[Path], force: bool) -> None:
    name = printable(path)
    if not path.parent.is_dir():
        raise InputError(f"the folder for {name} does not exist: make it first")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"the folder for {name} is not writable: choose another")
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{name} is not a file: give the name of the file to write")
    if any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{name} is being analysed: write to another file")
    if path.stat().st_size and not force:
        raise InputError(f"{name} exists: choose another name, or give --force to replace it")


def write_output(path: Path, content: bytes) -> None:
    target = path.resolve()
    partial = target.with_name(f".beatwise-{os.getpid()}.part")
    try:
        with partial.open("xb") as file:
            file.write(content)
        if target.exists():
            partial.chmod(target.stat().st_mode & 0o777)
        partial.replace(target)
    except OSError as error:
        raise BeatwiseError(
            f"cannot write {printable(path)}: {error.strerror}: choose another place"
        ) from error
    finally:
        partial.unlink(missing_ok=True)
