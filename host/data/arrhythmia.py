"""The databases with labelled beats and rhythms, in their PhysioNet layout, whole or in part."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from beatwise.errors import InputError

from .annotated import read_marks, reading
from .record import Signal
from .wfdb_signals import Stored, read_signals

# De Chazal et al. 2004 split MIT-BIH's 44 records without a pacemaker into these two sets.
DS1 = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"
DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
# The AAMI groups. The first three are numbered as the core's beat kinds are. Fusion, paced and
# unclassifiable beats count neither for nor against a ventricular or supraventricular mark.
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, UNSCORED = range(4)
_GROUPS = {
    symbol: group
    for group, symbols in enumerate(("NLRBejn", "AaJS", "VEr", "F/fQ?"))
    for symbol in symbols
}

Span = tuple[float, float]


@dataclass(frozen=True)
class Annotations:
    time_s: NDArray[np.float64]  # of the beats
    groups: NDArray[np.int64]
    rhythms: list[tuple[float, str]]  # each label, such as `AFIB`, lasts until the next

    def spans(self, *labels: str) -> list[Span]:
        starts = [start for start, _ in self.rhythms]
        ends = [*starts[1:], np.inf]
        return [
            (start, end)
            for (start, label), end in zip(self.rhythms, ends, strict=False)
            if label in labels
        ]


def within(time_s: NDArray[np.float64], spans: list[Span]) -> NDArray[np.bool_]:
    """Which times lie in one of the spans, which are in order and do not overlap."""
    return np.searchsorted(np.ravel(spans), time_s, "right") % 2 == 1


def _missing(folder: Path, what: str) -> InputError:
    cure = f"beatwise data {folder.parent} --download --only {folder.name}"
    return InputError(f"no {what} in {folder}: run `{cure}`")


def annotated(folder: Path, names: str | None = None) -> list[Path]:
    """The records in `folder` that have reference annotations, or those of them that are named."""
    paths = [path.with_suffix("") for path in sorted(folder.glob("*.atr"))]
    paths = [path for path in paths if path.with_suffix(".hea").is_file()]
    paths = [path for path in paths if names is None or path.name in names.split()]
    if not paths:
        raise _missing(folder, "annotated records")
    return paths


def read_channels(path: Path) -> Signal:
    """Every channel. Some of these records state no gain, and mean WFDB's default."""
    with reading(path):
        record = wfdb.rdrecord(str(path.absolute()))
    return Signal(record.p_signal, float(record.fs), tuple(record.sig_name))


def read_annotations(path: Path, beats: str = "atr") -> Annotations:
    """`beats` is the extension of the file that marks them. The rhythms are always in `.atr`."""
    notes = read_marks(path.absolute(), "atr")
    marks = notes if beats == "atr" else read_marks(path.absolute(), beats)
    rate_hz = notes.fs
    groups = np.array([_GROUPS.get(symbol, -1) for symbol in marks.symbol], np.int64)
    rhythms = [
        (sample / rate_hz, note.strip("(\0 "))
        for sample, symbol, note in zip(notes.sample, notes.symbol, notes.aux_note, strict=True)
        if symbol == "+" and note.startswith("(")
    ]
    return Annotations(marks.sample[groups >= 0] / rate_hz, groups[groups >= 0], rhythms)


@dataclass(frozen=True)
class Strip:
    """A recording of the 2017 Challenge. `label` is N (normal), A (AF), O (other) or ~ (noisy)."""

    path: Path
    label: str

    @property
    def held_out(self) -> bool:
        """Records with even numbers are never fitted on."""
        return int(self.path.name[1:]) % 2 == 0

    def read(self) -> Stored:
        return read_signals(self.path)


def load_cinc2017(folder: Path) -> list[Strip]:
    """The labelled records that are present, by the latest labels that are."""
    tables = [
        table
        for name in ("REFERENCE-v3.csv", "REFERENCE.csv")
        for table in (folder / name, *folder.glob(f"training*/{name}"))
        if table.is_file()
    ]
    headers = (header.with_suffix("") for header in sorted(folder.rglob("A[0-9]*.hea")))
    paths = {path.name: path for path in headers if path.with_suffix(".mat").is_file()}
    if not tables or not paths:
        raise _missing(folder, "labelled records")
    with tables[0].open(newline="", encoding="utf-8", errors="replace") as file:
        labels = {Path(row[0]).name: row[1] for row in csv.reader(file) if len(row) == 2}
    return [Strip(path, labels[name]) for name, path in sorted(paths.items()) if name in labels]
