"""Recorded sessions, as exactly the samples that the live run analysed."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING, Samples

from . import layout
from .layout import PartInfo

_BLOCK_SAMPLES = 1 << 15
_MAX_HEADER_BYTES = 1 << 16
_MAX_HOLE_S = 366 * 86400


@dataclass(frozen=True)
class _Part:
    header: Path
    info: PartInfo
    samples: int

    @property
    def end(self) -> int:
        return self.info.first_sample + self.samples

    def blocks(self) -> Iterator[Samples]:
        channels = len(self.info.format.leads)
        changes = self._lead_off()
        with self.header.with_suffix(".dat").open("rb") as file:
            for start in range(0, self.samples, _BLOCK_SAMPLES):
                count = min(_BLOCK_SAMPLES, self.samples - start)
                block = layout.unpack(file.read(count * channels * layout.SAMPLE_BYTES), channels)
                latest = np.searchsorted(changes[:, 0], start + np.arange(len(block)), "right") - 1
                off = changes[latest, 1:] >> np.arange(channels) & 1 == 1
                block[off & (block == MISSING)] = LEAD_OFF
                yield block

    def _lead_off(self) -> NDArray[np.int64]:
        """Rows of a sample, and the channels that are off from there on."""
        path = self.header.with_suffix(".leadoff")
        text = path.read_text("latin-1") if path.exists() else ""
        try:
            if text and not text.startswith(layout.LEAD_OFF_HEADING):
                raise ValueError
            return np.array([["0", "0"], *map(str.split, text.split("\n")[1:-1])], np.int64)
        except (ValueError, OverflowError):
            raise InputError(
                f"{path.name} is damaged: delete it, and lead-off will read as missing samples"
            ) from None


@dataclass(frozen=True)
class RecordedSession:
    """The parts of a session, joined. What lies between two parts that do not meet is a gap.

    `model` and `threshold` are those of the live run.
    """

    name: str
    format: SignalFormat
    model: str | None
    threshold: float | None
    _parts: tuple[_Part, ...]

    @property
    def headers(self) -> tuple[Path, ...]:
        return tuple(part.header for part in self._parts)

    @property
    def samples(self) -> int:
        return self._parts[-1].end - self._parts[0].info.first_sample

    def blocks(self) -> Iterator[Samples]:
        position = self._parts[0].info.first_sample
        for part in self._parts:
            for start in range(position, part.info.first_sample, _BLOCK_SAMPLES):
                count = min(_BLOCK_SAMPLES, part.info.first_sample - start)
                yield np.full((count, len(self.format.leads)), MISSING, np.int32)
            yield from part.blocks()
            position = part.end


def _read_part(header: Path) -> _Part | None:
    with header.open("rb") as file:
        info = layout.parse_header(file.read(_MAX_HEADER_BYTES).decode("latin-1"))
    if info is None:
        return None
    signal = header.with_suffix(".dat")
    if not signal.is_file():
        raise InputError(f"{signal} is missing: keep it beside {header.name}")
    frame_bytes = layout.SAMPLE_BYTES * len(info.format.leads)
    return _Part(header, info, signal.stat().st_size // frame_bytes)


def _join(parts: list[_Part]) -> RecordedSession:
    info = parts[0].info
    for before, part in pairwise(parts):
        hole_s = (part.info.first_sample - before.end) / info.format.rate_hz
        if part.info.format != info.format or not 0 <= hole_s <= _MAX_HOLE_S:
            raise InputError(
                f"{part.header.name} is not the next part after {before.header.name}: "
                "move it out of the folder, or analyse the parts one by one"
            )
    return RecordedSession(info.session, info.format, info.model, info.threshold, tuple(parts))


def find_sessions(directory: str | os.PathLike[str]) -> list[RecordedSession]:
    """The sessions that `--record` left directly in a folder, oldest first."""
    sessions: dict[tuple[str, str], list[_Part]] = {}
    for header in sorted(Path(directory).glob("ecg_*.hea")):
        if part := _read_part(header):
            sessions.setdefault((part.info.started, part.info.session), []).append(part)
    return [
        _join(sorted(parts, key=lambda part: part.info.first_sample))
        for _, parts in sorted(sessions.items())
    ]


def recorded_part(header: str | os.PathLike[str]) -> RecordedSession | None:
    """One part alone, or None if this WFDB header is not the recorder's."""
    part = _read_part(Path(header))
    return replace(_join([part]), name=part.header.stem) if part else None
