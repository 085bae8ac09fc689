"""The sink that stores a session."""

import errno
import itertools
import os
import time
from datetime import datetime
from pathlib import Path

import numpy as np

from beatwise.device.events import Beat, Event, Status
from beatwise.device.live.sink import Session
from beatwise.errors import InputError
from beatwise.kernels.samples import MISSING, Samples

from .layout import PartInfo
from .part import Part

PART_S = 3600.0
MIN_PART_S, MAX_PART_S = 10, 86400
_RETRY_S = 60.0
_SYNC_S = 1.0
# A finished part stays open this long, for beats that are reported after its last sample.
_LINGER_S = 60.0


class Recorder:
    """Starts a new part every `part_s` of signal. A disk that fails is tried again each minute."""

    def __init__(self, directory: str | os.PathLike[str], part_s: float = PART_S) -> None:
        if not MIN_PART_S <= part_s <= MAX_PART_S:
            raise InputError(f"parts of {part_s:g} s: give --rotate {MIN_PART_S} to {MAX_PART_S}")
        self._directory = Path(directory)
        self._part_s = part_s
        self._parts: list[Part] = []
        self._number = self._position = self._retry_at = 0
        self._failed = False
        self._synced_s = 0.0
        try:
            self._directory.mkdir(parents=True, exist_ok=True)
            if not os.access(self._directory, os.W_OK | os.X_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise InputError(
                    f"cannot record in {directory} ({error.strerror}): give --record a folder "
                    "that you can write to"
                ) from error

    def start(self, session: Session) -> None:
        self._session = session
        self._started = datetime.now().astimezone()
        self._name = f"ecg_{self._started:%Y%m%d_%H%M%S}"
        self._part_samples = round(self._part_s * session.format.rate_hz)
        try:
            self._begin_part()
            stem = str(self._directory / self._name)
            session.report(Status(0.0, f"recording to {stem}_*", {"recording": stem}))
        except OSError as error:
            self._fail(error)

    def samples(self, start: int, block_uv: Samples) -> None:
        while self._position < start:
            count = min(start - self._position, 4096)
            self._write(np.full((count, block_uv.shape[1]), MISSING, np.int32))
        self._write(block_uv)

    def event(self, event: Event) -> None:
        if not self._parts:
            return
        try:
            if isinstance(event, Beat):
                sample = round(event.time_s * self._session.format.rate_hz)
                for part in self._parts:
                    if 0 <= sample - part.first_sample < part.samples:
                        part.annotate(event, sample)
            self._parts[-1].log(event)
            self._sync()
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        self._close_parts(keep_log=True)

    def _write(self, block_uv: Samples) -> None:
        end = self._position + len(block_uv)
        try:
            while len(block_uv) and (self._parts or self._position >= self._retry_at):
                if not self._parts or self._parts[-1].samples == self._part_samples:
                    self._begin_part()
                part = self._parts[-1]
                piece, block_uv = np.split(block_uv, [self._part_samples - part.samples])
                part.write(piece)
                self._position += len(piece)
                if self._failed:
                    self._failed = False
                    self._session.report(Status(0.0, "recording again"))
            self._sync()
        except OSError as error:
            self._fail(error)
        self._position = end
        settled = end - _LINGER_S * self._session.format.rate_hz
        while len(self._parts) > 1 and self._parts[1].first_sample < settled:
            self._parts.pop(0).close()

    def _sync(self) -> None:
        if self._parts and time.monotonic() > self._synced_s + _SYNC_S:
            self._parts[-1].sync()
            self._synced_s = time.monotonic()

    def _begin_part(self) -> None:
        session, stem = self._session, self._name
        self._directory.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(2):
            started = self._started.isoformat(timespec="seconds")
            info = PartInfo(
                self._name,
                self._position,
                session.format,
                session.model,
                session.threshold,
                started,
            )
            try:
                part = Part(self._directory / f"{self._name}_{self._number + 1:03d}", info)
                break
            except FileExistsError:
                if self._number:
                    self._number += 1
                else:
                    self._name = f"{stem}x{attempt}"
        self._number += 1
        self._parts.append(part)

    def _close_parts(self, *, keep_log: bool) -> None:
        while self._parts:
            self._parts.pop(0).close(keep_log=keep_log)

    def _fail(self, error: OSError) -> None:
        self._close_parts(keep_log=not self._failed)
        self._retry_at = self._position + round(_RETRY_S * self._session.format.rate_hz)
        if not self._failed:
            message = (
                f"warning: cannot write to {self._directory} ({error.strerror}): monitoring goes "
                "on, and recording resumes within a minute of the disk having room"
            )
            self._session.report(Status(0.0, message, {"warning": True}))
        self._failed = True
