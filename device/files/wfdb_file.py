"""WFDB records, through the `wfdb` package."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beatwise.errors import InputError, require

from .names import uv_per_unit
from .raw_file import BLOCK_VALUES, Channel, RawFile, Values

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
    except OSError:
        return set()  # reported when the record is opened
    return {words[0] for words in lines[1:]} if lines and "/" in lines[0][0] else set()


def read_wfdb(path: Path) -> RawFile:
    lines = _lines(path)
    wfdb = require("wfdb", "files")
    name = str(path.absolute().with_suffix(""))
    with _explained("the WFDB header is damaged"):
        header = wfdb.rdheader(name, rd_segments=True)
        # wfdb fills in 250 Hz and 200 counts a millivolt where a header is silent.
        rate_hz = float(header.fs) if len(lines[0]) > 2 else None
        if isinstance(header, wfdb.MultiRecord):
            parts = [part for part in header.segments if part is not None and part.sig_len]
            for part in parts:
                _length(part, path.parent)
            channels, samples = _segment_channels(header, parts), header.sig_len
        else:
            names = header.sig_name or []
            channels = [_channel(i + 1, name, lines[i + 1]) for i, name in enumerate(names)]
            samples = _length(header, path.parent) if channels else 0

    def read(indexes: Sequence[int]) -> Iterator[Values]:
        step = 2 * BLOCK_VALUES // len(channels)
        # Without a length in the header, or with samples stored as differences, wfdb cannot seek.
        whole = header.sig_len is None or "8" in (getattr(header, "fmt", None) or ())
        for start in range(0, samples, max(samples, 1) if whole else step):
            stop = None if whole else min(start + step, samples)
            with _explained("the WFDB signal file does not match its header"):
                record = wfdb.rdrecord(name, start, stop, channels=list(indexes))
            yield record.p_signal

    return RawFile(channels, rate_hz, samples, read)


@contextmanager
def _explained(problem: str) -> Iterator[None]:
    """wfdb raises anything at all on a bad file, and its messages may quote the file."""
    try:
        yield
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError(f"{problem}: copy or export the record again") from error


def _lines(path: Path) -> list[list[str]]:
    with path.open("rb") as file:
        text = file.read(_MAX_HEADER_BYTES).decode("utf-8-sig", "replace")
    return [words for line in text.splitlines() if (words := line.split()) and words[0][0] != "#"]


def _channel(number: int, name: str | None, words: list[str]) -> Channel:
    gain, _, unit = (words[2] if len(words) > 2 else "0").partition("/")
    calibrated = float(re.sub(r"\(.*", "", gain)) != 0
    return Channel(number, name or "", uv_per_unit(unit or "mV") if calibrated else None)


def _segment_channels(header: Any, parts: list[Any]) -> list[Channel]:
    units = {name: unit for p in parts for name, unit in zip(p.sig_name, p.units, strict=True)}
    names = header.segments[0].sig_name if header.layout == "variable" else parts[0].sig_name
    return [Channel(i + 1, name, uv_per_unit(units.get(name, ""))) for i, name in enumerate(names)]


def _length(header: Any, folder: Path) -> int:
    """The number of samples, once every signal file is seen to hold them."""
    lengths = []
    for name in dict.fromkeys(header.file_name):
        if not (folder / name).is_file():
            raise InputError(f"the signal file {name} is missing: put it beside the .hea file")
        signals = [i for i, other in enumerate(header.file_name) if other == name]
        width = (_BYTES_PER_SAMPLE | _BYTES_PER_SAMPLE_PACKED).get(header.fmt[signals[0]])
        if width is None:
            continue  # compressed
        size = (folder / name).stat().st_size - (header.byte_offset[signals[0]] or 0)
        lengths.append(int(size / width / sum(header.samps_per_frame[i] or 1 for i in signals)))
        if lengths[-1] < (header.sig_len or 0):
            raise InputError(
                f"the signal file {name} is cut short, with {max(lengths[-1], 0):,} of "
                f"{header.sig_len:,} samples: copy or download it again"
            )
    return int(min(lengths) if header.sig_len is None else header.sig_len)
