"""One WFDB record being written, such that it can be opened whenever the writing stops."""

import contextlib
import os
from io import FileIO
from pathlib import Path

import numpy as np

from beatwise.device.events import LOG_VERSION, Beat, Event, Status, json_line
from beatwise.kernels.samples import LEAD_OFF, Samples

from . import layout
from .layout import PartInfo


class Part:
    """Nothing is buffered, and a write that fails is taken back. No existing file is touched."""

    def __init__(self, base: Path, info: PartInfo) -> None:
        self.first_sample = info.first_sample
        self.samples = 0
        self._base = base
        self._info = info
        self._files: dict[str, FileIO] = {}
        self._sums = np.zeros(len(info.format.leads), np.int64)
        self._lead_off = self._last_beat = 0
        details = {"log_version": LOG_VERSION, "record": base.name}
        opening = Status(info.first_sample / info.format.rate_hz, "event log", details)
        try:
            self._append(".dat", b"")
            self._append(".qrs", b"", layout.END_OF_ANNOTATIONS)
            self._append(".jsonl", json_line(opening).encode())
            self._append(".hea", self._header(None))
        except OSError:
            self.close()
            raise

    def write(self, block_uv: Samples) -> None:
        masks = (block_uv == LEAD_OFF) @ (1 << np.arange(block_uv.shape[1]))
        changes = np.flatnonzero(np.diff(masks, prepend=self._lead_off))
        if len(changes):
            heading = "" if ".leadoff" in self._files else layout.LEAD_OFF_HEADING
            lines = "".join(f"{self.samples + at} {masks[at]}\n" for at in changes)
            self._append(".leadoff", (heading + lines).encode())
            self._lead_off = int(masks[-1])
        stored = layout.to_stored(block_uv)
        self._append(".dat", layout.pack(stored))
        self._sums += stored.sum(axis=0, dtype=np.int64)
        self.samples += len(stored)

    def annotate(self, beat: Beat, sample: int) -> None:
        at = max(self._last_beat, sample - self.first_sample)
        data = layout.annotation(beat, at - self._last_beat)
        self._append(".qrs", data, layout.END_OF_ANNOTATIONS)
        self._last_beat = at

    def log(self, event: Event) -> None:
        self._append(".jsonl", json_line(event).encode())

    def sync(self) -> None:
        for file in self._files.values():
            os.fsync(file.fileno())

    def close(self, *, keep_log: bool = False) -> None:
        """A part without samples is no record, and is removed."""
        with contextlib.suppress(OSError):
            self.sync()
            if self.samples:
                self._state_length()
        for suffix, file in self._files.items():
            with contextlib.suppress(OSError):
                file.close()
                if not self.samples and not (keep_log and suffix == ".jsonl"):
                    self._base.with_suffix(suffix).unlink()
        self._files = {}

    def _header(self, samples: int | None) -> bytes:
        checksums = self._sums.astype(np.int16).tolist()
        return layout.header_text(self._base.name, self._info, samples, checksums).encode()

    def _state_length(self) -> None:
        draft = self._base.with_suffix(".hea-new")
        with draft.open("xb") as file:
            try:
                file.write(self._header(self.samples))
                file.flush()
                os.fsync(file.fileno())
            except OSError:
                draft.unlink()
                raise
        self._files[".hea"].close()
        draft.replace(self._base.with_suffix(".hea"))

    def _append(self, suffix: str, data: bytes, ending: bytes = b"") -> None:
        """`ending` closes the file's contents, and the next write goes over it."""
        if suffix not in self._files:
            self._files[suffix] = FileIO(self._base.with_suffix(suffix), "xb")
        file = self._files[suffix]
        start, rest = file.tell(), data + ending
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError:
            file.truncate(start)
            file.seek(start)
            file.write(ending)
            raise
        if ending:
            file.seek(start + len(data))
