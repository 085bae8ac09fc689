"""EDF, EDF+, BDF and BDF+, through `edfio`.

edfio loads a BDF file whole, so it is handed the header and a few data records at a time.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from beatwise.device.formatting import count
from beatwise.errors import InputError, require

from .channels import named_as_ecg
from .names import label, uv_per_unit
from .raw_file import BLOCK_VALUES, Channel, RawFile, Values, filler

_BDF = b"\xffBIOSEMI"
_MAX_RECORD_BYTES = 1 << 27
_DAMAGED = "the EDF header is damaged: copy or export the file again"


def is_edf(path: Path, magic: bytes) -> bool:
    dated = re.match(rb"(?s)0 {7}[^\n]{160}\d\d.\d\d.", magic)
    return magic.startswith(_BDF) or bool(dated) or path.suffix.lower() in (".edf", ".bdf")


class _Records:
    """The data records of a file, as bytes or as edfio reads them."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            fixed = file.read(256)
            signals = int(fixed[252:256])
            self._header = fixed + file.read(256 * max(signals, 0))
        self._bdf = fixed.startswith(_BDF)
        self.stated, self.duration_s = int(fixed[236:244]), float(fixed[244:252])
        self.interrupted = fixed[195:197] == b"+D"
        at = 256 + 216 * signals
        sizes = [int(self._header[at + 8 * i :][:8]) * (2 + self._bdf) for i in range(signals)]
        self.size = sum(sizes)
        if (
            min(sizes) < 0
            or not 0 < self.size <= _MAX_RECORD_BYTES
            or not 0 <= self.duration_s < 1e6
        ):
            raise ValueError("impossible sizes")
        labels = [self._header[256 + 16 * i :][:16].strip() for i in range(signals)]
        notes = (i for i, name in enumerate(labels) if name[1:] == b"DF Annotations")
        self._clock_at = next((sum(sizes[:i]) for i in notes), None)
        self.count = max(0, path.stat().st_size - len(self._header)) // self.size

    def signals(self, start: int, stop: int) -> Any:
        edfio = require("edfio", "files")
        with self._path.open("rb") as file:
            file.seek(len(self._header) + start * self.size)
            content = self._header + file.read((stop - start) * self.size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that the header counts more records
            read = edfio.read_bdf if self._bdf else edfio.read_edf
            return read(content, header_encoding="latin-1").signals

    def pauses(self) -> dict[int, float]:
        """The seconds that pass before each record that does not follow on."""
        pauses: dict[int, float] = {}
        if not self.interrupted or self._clock_at is None:
            return pauses
        with self._path.open("rb") as file:
            expected_s = None
            for record in range(self.count):
                file.seek(len(self._header) + record * self.size + self._clock_at)
                onset_s = float(file.read(32).partition(b"\x14")[0])
                if expected_s is not None and onset_s - expected_s > 0.001:
                    pauses[record] = onset_s - expected_s
                expected_s = onset_s + self.duration_s
        return pauses


def read_edf(path: Path) -> RawFile:
    try:
        records = _Records(path)
        signals = records.signals(0, min(1, records.count))
        channels = [_channel(i + 1, signal) for i, signal in enumerate(signals)]
        if not channels:
            return RawFile([], None, 0, lambda indexes: iter(()))
        lengths = [signal.samples_per_data_record for signal in signals]
        ecg = named_as_ecg(channels)
        length = max(lengths[index] for index in ecg)
        rate_hz = length / records.duration_s
        gaps = {record: round(s * rate_hz) for record, s in records.pauses().items()}
    except InputError:
        raise
    except (ValueError, ArithmeticError, LookupError, NameError) as error:
        raise InputError(_DAMAGED) from error

    notes = []
    if records.count < records.stated:
        notes.append(
            f"The file is cut short: it holds {records.count:,} of {records.stated:,} records."
        )
    if slower := [label(channels[index]) for index in ecg if lengths[index] != length]:
        notes.append(f"Interpolated up to {rate_hz:g} Hz: {', '.join(slower)}.")
    if gaps:
        seconds = sum(gaps.values()) / rate_hz
        notes.append(f"Time is missing: {count(len(gaps), 'gap')}, {seconds:.2f} s.")

    def read(indexes: Sequence[int]) -> Iterator[Values]:
        if any(lengths[index] > length or not lengths[index] for index in indexes):
            raise InputError(
                f"--leads chose a channel that is not sampled at {rate_hz:g} Hz: choose another"
            )
        step = max(1, 4 * BLOCK_VALUES // records.size)
        for start, stop in pairwise(sorted({*range(0, records.count, step), *gaps, records.count})):
            yield from filler(gaps.get(start, 0), len(indexes))
            part = records.signals(start, stop)
            yield np.column_stack([_values(part[i], (stop - start) * length) for i in indexes])

    return RawFile(channels, rate_hz, records.count * length + sum(gaps.values()), read, notes)


def _channel(number: int, signal: Any) -> Channel:
    calibrated = (
        signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
    )
    highpass = re.search(r"(?i)HP\W*(\d+(?:[.,]\d+)?) ?Hz", signal.prefiltering)
    return Channel(
        number,
        signal.label,
        uv_per_unit(signal.physical_dimension) if calibrated else None,
        highpass_hz=float(highpass[1].replace(",", ".")) if highpass else 0.0,
    )


def _values(signal: Any, samples: int) -> Values:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it is uncalibrated, which the scale already says
        values: Values = signal.data
    if len(values) == samples:
        return values
    return np.interp(np.arange(samples) * len(values) / samples, np.arange(len(values)), values)
