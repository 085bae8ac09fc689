"""Beats, segments or feature rows, each with its class and its record."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, firwin, resample_poly

from beatwise.errors import InputError
from beatwise.host.data import Record

# Two patients to learn from, one to stop on and one to test.
MIN_PATIENTS = 4
CONTROL, INFARCT, OTHER = "control", "MI", "other"
# The label of a sample that is scored but never learnt from.
UNTRAINED = -1

Groups = dict[str, list[Record]]


class Overlapping(NamedTuple):
    """Samples of one record, in order of time, that may share signal.

    `spans` holds where each starts and stops, in any unit.
    """

    x: NDArray
    spans: NDArray


@dataclass(frozen=True)
class Samples:
    """Row i of `x` is from `records[owner[i]]`, and of class `classes[y[i]]` unless UNTRAINED.

    It covers `spans[i]` of that record. `shares` is each class's share in the paper's data, to
    which training and scoring are weighted; None takes the samples as they come.
    """

    x: NDArray[np.float32]
    y: NDArray[np.intp]
    owner: NDArray[np.intp]
    spans: NDArray
    records: Sequence[Record]
    classes: tuple[str, ...]
    shares: tuple[float, ...] | None = None

    @property
    def class_weights(self) -> tuple[float, ...] | None:
        """What a sample of each class must weigh for the classes to have their `shares`."""
        if self.shares is None:
            return None
        counts = np.bincount(self.y[self.y != UNTRAINED])
        return tuple((self.shares / counts * counts.sum()).tolist())

    @property
    def patients(self) -> NDArray[np.str_]:
        return np.array([record.patient for record in self.records])[self.owner]

    def rows_of(self, records: Iterable[Record]) -> NDArray[np.intp]:
        names = {record.name for record in records}
        return np.flatnonzero(np.array([r.name in names for r in self.records])[self.owner])

    def with_x(self, x: NDArray[np.float32]) -> "Samples":
        return replace(self, x=x)

    def counts(self, rows: NDArray[np.intp]) -> dict[str, dict[str, int]]:
        """The patients and the samples of each class among `rows`."""
        rows, patients = np.unique(rows), self.patients
        counts = {}
        for label in np.unique(self.y[rows]):
            own = rows[self.y[rows] == label]
            name = OTHER if label == UNTRAINED else self.classes[label]
            counts[name] = {"patients": len(set(patients[own])), "samples": len(own)}
        return counts


def patient_count(records: Iterable[Record]) -> int:
    return len({record.patient for record in records})


def shortfall(groups: Groups) -> str | None:
    """Says which classes have too few patients, if any has."""
    counts = {name: patient_count(records) for name, records in groups.items()}
    few = ", ".join(f"{name} has {n}" for name, n in counts.items() if n < MIN_PATIENTS)
    return f"a class needs {MIN_PATIENTS} patients, and {few}" if few else None


def require_patients(groups: Groups) -> None:
    if reason := shortfall(groups):
        raise InputError(
            f"too few patients ({reason}): fetch the whole database with `beatwise data download`"
        )


def infarct_groups(records: Sequence[Record]) -> Groups:
    return {CONTROL: [r for r in records if r.normal], INFARCT: [r for r in records if r.infarct]}


# Designing a filter takes longer than running it over a record of 10 s.
@cache
def butterworth(order: int, hz: float | tuple[float, float], kind: str, rate_hz: float) -> NDArray:
    return butter(order, hz, kind, fs=rate_hz, output="sos")


@cache
def _anti_alias(factor: int) -> NDArray:
    """The filter that `resample_poly` would design."""
    return firwin(20 * factor + 1, 1 / factor, window=("kaiser", 5.0))


def resample(signal: NDArray, from_hz: float, to_hz: float) -> NDArray[np.float32]:
    up, down = Fraction(to_hz / from_hz).limit_denominator(1000).as_integer_ratio()
    if up != down:
        taps = _anti_alias(max(up, down)).astype(np.float32)
        signal = resample_poly(signal, up, down, window=taps, padtype="line")
    return signal.astype(np.float32)


def cut_at(signal: NDArray, starts: NDArray, length: int) -> Overlapping:
    spans = np.column_stack([starts, starts + length])
    return Overlapping(signal[starts[:, None] + np.arange(length)], spans)


def segments(signal: NDArray, length: int) -> NDArray:
    """(count, length, leads), end to end."""
    return cut_at(signal, np.arange(len(signal) // length) * length, length).x


def spread_segments(signal: NDArray, length: int, count: int) -> Overlapping:
    """`count` segments spread evenly over the signal, or as many as differ."""
    room = len(signal) - length
    starts = np.linspace(0, room, count if room >= 0 else 0).astype(int)
    return cut_at(signal, np.unique(starts), length)
