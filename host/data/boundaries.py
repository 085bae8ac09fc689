"""Records whose wave boundaries cardiologists marked: LUDB, and the QT Database."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.typing import NDArray

from beatwise.device.leads import LEADS

from .annotated import find_records, read_marks, reading
from .record import Signal
from .wfdb_signals import read_signals

_MARGIN_S = 2
# Most records have one run of marked beats, but a few have more, minutes apart.
_APART_S = 30
# In LUDB 1.0.1 the samples are microvolts, and each gain is by mistake the signal's range.
_LUDB_MV_PER_COUNT = 1e-3
_PEAKS = re.compile(r"[pt]|[NLRBAaJSVrFejnE/fQ]")


class Marked(NamedTuple):
    name: str
    signal: Signal
    intervals_ms: NDArray[np.float64]  # a row for each beat: PR, QRS and QT; NaN if not marked


def load_ludb(data: Path, step: int = 1) -> Iterator[Marked]:
    """Every `step`th record: all twelve leads, with the intervals that were marked in lead II."""
    for path in find_records(data, "ludb", "ii")[::step]:
        with reading(path):
            record = wfdb.rdrecord(str(path), physical=False)
        marks = read_marks(path, "ii")
        mv = (record.d_signal * _LUDB_MV_PER_COUNT).astype(np.float32)
        intervals = _intervals_ms(marks.sample * 1000 / record.fs, marks.symbol)
        yield Marked(path.name, Signal(mv, record.fs, LEADS), intervals)


def load_qtdb(data: Path, step: int = 1) -> Iterator[Marked]:
    """Every `step`th record, cut to its first run of marked beats. The leads have no names."""
    for path in find_records(data, "qtdb", "q1c")[::step]:
        stored, marks = read_signals(path), read_marks(path, "q1c")
        times_s = marks.sample / stored.rate_hz
        count = np.argmax(np.append(np.diff(times_s), np.inf) > _APART_S) + 1
        first = max(0, round((times_s[0] - _MARGIN_S) * stored.rate_hz))
        last = round((times_s[count - 1] + _MARGIN_S) * stored.rate_hz)
        signal = Signal(stored.values[first:last], stored.rate_hz, ("ECG", "ECG2"))
        yield Marked(path.name, signal, _intervals_ms(times_s[:count] * 1000, marks.symbol[:count]))


def _intervals_ms(times_ms: NDArray[np.float64], symbols: list[str]) -> NDArray[np.float64]:
    """Each wave is its peak's symbol, between `(` and `)` where its ends are marked."""
    padded = ["", *symbols, ""]
    waves = [
        (
            symbol,
            times_ms[i - 1] if padded[i] == "(" else np.nan,
            times_ms[i + 1] if padded[i + 2] == ")" else np.nan,
        )
        for i, symbol in enumerate(symbols)
        if _PEAKS.fullmatch(symbol)
    ]
    none = ("", np.nan, np.nan)
    beats = []
    for before, (symbol, onset, j_point), after in zip(
        [none, *waves], waves, [*waves[1:], none], strict=False
    ):
        if symbol not in "pt":
            p_onset = before[1] if before[0] == "p" else np.nan
            t_end = after[2] if after[0] == "t" else np.nan
            beats.append((onset - p_onset, j_point - onset, t_end - onset))
    return np.array(beats).reshape(-1, 3)
