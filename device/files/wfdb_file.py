"""WFDB records, through the `wfdb` package."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

from beatwise.errors import InputError, require

from .libraries import guarded
from .names import uv_per_unit
from .raw_file import BLOCK_VALUES, Channel, RawFile, Values
from .text import open_text

_MISMATCH = "the WFDB signal file does not match its header"
_PLAIN_NAME = re.compile(r"[-\w]+(\.\w+)?", re.ASCII)
_PLAIN_RECORD = re.compile(
    r"[-\w]+( \S+){,3}( [012]?\d:[0-5]\d:[0-5]\d(\.\d+)?( [0-3]?\d/(0?[1-9]|1[012])/\d{4})?)?",
    re.ASCII,
)
_MAX_HEADER_BYTES = 1 << 22
_BYTES_PER_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4}
_BYTES_PER_SAMPLE_PACKED = {"212": 3 / 2, "310": 4 / 3, "311": 4 / 3}


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` names, with any of its extensions or none."""
    if path.suffix == ".hea":
        return path
    named = [path.with_name(path.name + ".hea")] if path.name and not os.path.isfile(path) else []
    if path.suffix in (".dat", ".mat", ".xyz", ".atr"):
        named.append(path.with_suffix(".hea"))
    return next((header for header in named if os.path.isfile(header)), None)


def segments_of(header: Path) -> set[str]:
    """The names of the records that a multi-segment header joins."""
    try:
        lines = _lines(header) if header.is_file() else []
    except (OSError, InputError):
        return set()  # reported when the record is opened
    return {words[0] for words in lines[1:]} if _has_segments(lines) else set()


def read_wfdb(path: Path) -> RawFile:
    lines = _lines(path)
    wfdb = require("wfdb", "files")
    with guarded("the WFDB header is damaged"), _tidied(path, lines) as name:
        header = wfdb.rdheader(name, rd_segments=True)
        # wfdb fills in 250 Hz and 200 counts a millivolt where a header is silent.
        rate_hz = float(header.fs) if len(lines[0]) > 2 else None
        if isinstance(header, wfdb.MultiRecord):
            parts = [part for part in header.segments if part is not None and part.sig_len]
            for part in parts:
                _length(part, path, part.file_name)
            channels, samples = _segment_channels(header, parts), header.sig_len
        else:
            names = header.sig_name or []
            channels = [_channel(i + 1, lead, lines[i + 1]) for i, lead in enumerate(names)]
            samples = _length(header, path, [words[0] for words in lines[1:]]) if channels else 0

    def read(indexes: Sequence[int]) -> Iterator[Values]:
        step = 2 * BLOCK_VALUES // len(channels)
        # Without a length in the header, or with samples stored as differences, wfdb cannot seek.
        whole = header.sig_len is None or "8" in (getattr(header, "fmt", None) or ())
        for start in range(0, samples, max(samples, 1) if whole else step):
            stop = None if whole else min(start + step, samples)
            with guarded(_MISMATCH), _tidied(path, lines) as name:
                record = wfdb.rdrecord(name, start, stop, channels=list(indexes))
            yield record.p_signal

    return RawFile(channels, rate_hz, samples, read)


@contextmanager
def _tidied(path: Path, lines: list[list[str]]) -> Iterator[str]:
    """The name of a record that wfdb can read: this one, or one in a temporary folder.

    Published headers have dates in many forms, and folders or extensions in their names. wfdb
    refuses those, and none of them bears on the signal.
    """
    files = {words[0] for words in lines[1:]}
    regular = _PLAIN_RECORD.fullmatch(" ".join(lines[0])) and all(map(_PLAIN_NAME.fullmatch, files))
    with path.open("rb") as file:
        in_utf16 = 0 in file.read(4)
    if (regular and not in_utf16) or _has_segments(lines):
        yield str(path.absolute().with_suffix(""))
        return
    if not all(re.match(r"\d", words[1]) for words in lines):
        raise ValueError("no header")  # and its words are no file names to be shown
    with TemporaryDirectory() as folder:
        links = {name: f"{number}.dat" for number, name in enumerate(files)}
        for name, link in links.items():
            source = _signal_file(path, name).absolute()
            try:
                Path(folder, link).symlink_to(source)
            except OSError:
                shutil.copyfile(source, Path(folder, link))  # Windows may not allow links
        tidy = [["record", *lines[0][1:4]], *([links[w[0]], *w[1:]] for w in lines[1:])]
        Path(folder, "record.hea").write_text("\n".join(map(" ".join, tidy)), "utf-8")
        yield str(Path(folder, "record"))


def _has_segments(lines: list[list[str]]) -> bool:
    """`100/3` has three segments, each on a line of two words. `mitdb/100` is in a folder."""
    return bool(lines) and lines[0][0].endswith(f"/{len(lines) - 1}") and len(lines[-1]) == 2


def _signal_file(header: Path, name: str) -> Path:
    """Beside the header, whatever folder it was in when the header was written."""
    path = header.with_name(PureWindowsPath(name).name)
    if not path.is_file():
        raise InputError(f"the signal file {path.name} is missing: put it beside the .hea file")
    return path


def _lines(path: Path) -> list[list[str]]:
    with open_text(path) as file:
        text = file.read(_MAX_HEADER_BYTES)
    return [words for line in text.splitlines() if (words := line.split()) and words[0][0] != "#"]


def _channel(number: int, name: str | None, words: list[str]) -> Channel:
    gain, _, unit = (words[2] if len(words) > 2 else "0").partition("/")
    calibrated = float(re.sub(r"\(.*", "", gain)) != 0
    return Channel(number, name or "", uv_per_unit(unit or "mV") if calibrated else None)


def _segment_channels(header: Any, parts: list[Any]) -> list[Channel]:
    units = {name: unit for p in parts for name, unit in zip(p.sig_name, p.units, strict=True)}
    names = header.segments[0].sig_name if header.layout == "variable" else parts[0].sig_name
    return [Channel(i + 1, name, uv_per_unit(units.get(name, ""))) for i, name in enumerate(names)]


def _length(header: Any, path: Path, files: list[str]) -> int:
    """The number of samples, once every signal file is seen to hold them."""
    lengths = []
    for name in dict.fromkeys(files):
        file = _signal_file(path, name)
        signals = [i for i, other in enumerate(files) if other == name]
        width = (_BYTES_PER_SAMPLE | _BYTES_PER_SAMPLE_PACKED).get(header.fmt[signals[0]])
        if width is None:
            continue  # compressed
        size = file.stat().st_size - (header.byte_offset[signals[0]] or 0)
        lengths.append(int(size / width / sum(header.samps_per_frame[i] or 1 for i in signals)))
        if lengths[-1] < (header.sig_len or 0):
            raise InputError(
                f"the signal file {file.name} is cut short, with {max(lengths[-1], 0):,} of "
                f"{header.sig_len:,} samples: copy or download it again"
            )
    return int(min(lengths) if header.sig_len is None else header.sig_len)
