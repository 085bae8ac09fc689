"""Records whose ST episodes experts marked: the Long-Term ST Database, and the QT Database."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import wfdb

from .annotated import find_records, read_marks, reading
from .record import Signal
from .wfdb_signals import read_signals

# `(st0-53`, `ast0-102` and `st0-49)` are a start, an extreme and an end, in signal 0.
_MARK = re.compile(r"(?P<role>[(a]?)(?P<rate>rt)?st(?P<signal>\d)(?P<uv>[+-]\d*)\)?", re.I)


class Episode(NamedTuple):
    start_s: float
    end_s: float
    extreme_uv: int  # 0 if the record does not hold it
    signal: int
    ischaemic: bool  # or else put down to the heart rate


class StRecord(NamedTuple):
    name: str
    signal: Signal
    episodes: list[Episode]


def load_ltstdb(data: Path, step: int = 1) -> Iterator[StRecord]:
    """Signal 0 of every `step`th record, with its episodes of 75 µV for 30 s or more."""
    for path in find_records(data, "ltstdb", "sta")[::step]:
        with reading(path):
            record = wfdb.rdrecord(str(path), channels=[0], return_res=32)
        signal = Signal(record.p_signal, record.fs, ("ECG",))
        episodes = _episodes(read_marks(path, "sta"), signal)
        yield StRecord(path.name, signal, [each for each in episodes if each.signal == 0])


def load_qtdb_episodes(data: Path, pattern: str, step: int = 1) -> Iterator[StRecord]:
    """Both signals of every `step`th record whose name matches the regular expression."""
    paths = [path for path in find_records(data, "qtdb", "atr") if re.fullmatch(pattern, path.name)]
    for path in paths[::step]:
        stored = read_signals(path)
        signal = Signal(stored.values, stored.rate_hz, ("ECG", "ECG2"))
        yield StRecord(path.name, signal, _episodes(read_marks(path, "atr"), signal))


def _episodes(marks: wfdb.Annotation, signal: Signal) -> list[Episode]:
    """One that the record cuts short starts at 0, or ends with the record."""
    duration_s = len(signal.mv) / signal.rate_hz
    episodes: list[Episode] = []
    latest: dict[tuple[int, bool], int] = {}
    for sample, note in zip(marks.sample, marks.aux_note, strict=True):
        if not (mark := _MARK.fullmatch(note.strip("\0 "))):
            continue
        time_s, role = float(sample / signal.rate_hz), mark["role"].lower()
        key = int(mark["signal"]), not mark["rate"]
        if role == "(" or key not in latest:
            latest[key] = len(episodes)
            episodes.append(Episode(time_s if role == "(" else 0, duration_s, 0, *key))
        at = latest[key]
        if role == "a":
            episodes[at] = episodes[at]._replace(extreme_uv=int(mark["uv"]))
        elif not role:
            episodes[latest.pop(key)] = episodes[at]._replace(end_s=time_s)
    return episodes
