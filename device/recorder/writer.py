"""The sink that stores a session."""

import errno
import itertools
import math
import os
import time
from datetime import datetime
from pathlib import Path

import numpy as np

from beatwise.device.events import Beat, Event, Status, json_line
from beatwise.device.live.sink import Session
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING, Samples

from .layout import SAMPLE_BYTES, PartInfo
from .part import Part
from .size_limit import stored_parts, surplus

PART_S = 3600.0
MIN_PART_S, MAX_PART_S = 10, 86400
MIN_LIMIT_MB = 1
# Under a limit, a part is at most this share of it, so that deleting one leaves most of the rest.
_PART_SHARE = 1 / 8
# The folder is looked at whenever this share more has been written, and twice as much is kept free.
_CHECK_SHARE = 1 / 32
_RETRY_S = 60.0
_SYNC_S = 1.0
# No less than a beat takes in the annotations, and a line in the file of lead-off.
_ANNOTATION_BYTES, _LEAD_OFF_LINE_BYTES = 24, 16
# A finished part stays open this long, for beats that are reported after its last sample.
_LINGER_S = 60.0


def _lead_off_bytes(block_uv: Samples) -> int:
    changes = np.diff(block_uv == LEAD_OFF, axis=0, prepend=False).any(axis=1)
    return _LEAD_OFF_LINE_BYTES * int(changes.sum())


def check_recording(directory: object, part_s: float, limit_mb: float | None) -> None:
    """`directory` is None if nothing is to be recorded."""
    if directory is None and limit_mb is not None:
        raise InputError("--record-limit limits a recording: give --record too")
    if not MIN_PART_S <= part_s <= MAX_PART_S:
        raise InputError(f"parts of {part_s:g} s: give --rotate {MIN_PART_S} to {MAX_PART_S}")
    if limit_mb is not None and not MIN_LIMIT_MB <= limit_mb < math.inf:
        raise InputError(f"a limit of {limit_mb:g} MB: give --record-limit {MIN_LIMIT_MB} or more")


class Recorder:
    """Starts a new part every `part_s` of signal. A disk that fails is tried again each minute.

    With `limit_mb`, the oldest parts in the folder are deleted to stay under it.
    """

    def __init__(
        self,
        directory: str | os.PathLike[str],
        part_s: float = PART_S,
        *,
        limit_mb: float | None = None,
    ) -> None:
        check_recording(directory, part_s, limit_mb)
        self._limit_bytes = math.inf if limit_mb is None else limit_mb * 1e6
        self._part_bytes = self._unchecked_bytes = 0
        self._deleting = False
        self._directory = Path(directory)
        self._part_s = part_s
        # The open ones by name, oldest first.
        self._parts: dict[str, Part] = {}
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
        step_bytes = min(self._limit_bytes * _CHECK_SHARE / 2, 1 << 18)
        self._step_samples = int(step_bytes / SAMPLE_BYTES / len(session.format.leads))
        try:
            self._begin_part()
            stem = str(self._directory / self._name)
            session.report(Status(0.0, f"recording to {stem}_*", {"recording": stem}))
        except OSError as error:
            self._fail(error)

    def samples(self, start: int, block_uv: Samples) -> None:
        while self._position < start:
            count = min(start - self._position, self._step_samples)
            self._write(np.full((count, block_uv.shape[1]), MISSING, np.int32))
        for at in range(0, len(block_uv), self._step_samples):
            self._write(block_uv[at : at + self._step_samples])

    def event(self, event: Event) -> None:
        if not self._parts:
            return
        try:
            if isinstance(event, Beat):
                sample = round(event.time_s * self._session.format.rate_hz)
                for part in self._parts.values():
                    if 0 <= sample - part.first_sample < part.samples:
                        part.annotate(event, sample)
            # A board that sends only events has no samples to begin a part with.
            if not self._position and self._part_is_full():
                self._begin_part()
            self._latest.log(event)
            self._count(len(json_line(event)) + _ANNOTATION_BYTES)
            self._sync()
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        self._close_parts(keep_log=True)

    def _write(self, block_uv: Samples) -> None:
        end = self._position + len(block_uv)
        try:
            while len(block_uv) and (self._parts or self._position >= self._retry_at):
                if not self._parts or self._part_is_full():
                    self._begin_part()
                part = self._latest
                piece, block_uv = np.split(block_uv, [self._part_samples - part.samples])
                part.write(piece)
                self._position += len(piece)
                self._count(piece.size * SAMPLE_BYTES + _lead_off_bytes(piece))
                if self._failed:
                    self._failed = False
                    self._session.report(Status(0.0, "recording again"))
            self._sync()
        except OSError as error:
            self._fail(error)
        self._position = end
        settled = end - _LINGER_S * self._session.format.rate_hz
        for name, following in itertools.pairwise(list(self._parts)):
            if self._parts[following].first_sample < settled:
                self._parts.pop(name).close()

    @property
    def _latest(self) -> Part:
        return next(reversed(self._parts.values()))

    def _part_is_full(self) -> bool:
        too_large = self._part_bytes > self._limit_bytes * _PART_SHARE
        return too_large or self._latest.samples == self._part_samples

    def _count(self, written_bytes: int) -> None:
        self._part_bytes += written_bytes
        self._unchecked_bytes += written_bytes
        if self._unchecked_bytes > self._limit_bytes * _CHECK_SHARE:
            self._make_room()

    def _make_room(self) -> None:
        self._unchecked_bytes = 0
        if self._limit_bytes == math.inf:
            return
        stored = stored_parts(self._directory, self._name)
        room_bytes = int(self._limit_bytes * (1 - 2 * _CHECK_SHARE))
        for name in surplus(stored, room_bytes, keep=list(self._parts)[-1:]):
            if name in self._parts:
                self._parts.pop(name).close()
            for path in stored[name]:
                path.unlink(missing_ok=True)
            if not self._deleting:
                self._deleting = True
                message = f"{self._directory} has reached --record-limit: deleting the oldest parts"
                self._session.report(Status(0.0, message))

    def _sync(self) -> None:
        if self._parts and time.monotonic() > self._synced_s + _SYNC_S:
            self._latest.sync()
            self._synced_s = time.monotonic()

    def _begin_part(self) -> None:
        session, stem = self._session, self._name
        self._directory.mkdir(parents=True, exist_ok=True)
        self._make_room()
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
            name = f"{self._name}_{self._number + 1:03d}"
            try:
                part = Part(self._directory / name, info)
                break
            except FileExistsError:
                if self._number:
                    self._number += 1
                else:
                    self._name = f"{stem}x{attempt}"
        self._number += 1
        self._parts[name], self._part_bytes = part, 0

    def _close_parts(self, *, keep_log: bool) -> None:
        for name in list(self._parts):
            self._parts.pop(name).close(keep_log=keep_log)

    def _fail(self, error: OSError) -> None:
        self._close_parts(keep_log=not self._failed)
        self._retry_at = self._position + round(_RETRY_S * self._session.format.rate_hz)
        if not self._failed:
            message = (
                f"warning: cannot write to {self._directory} ({error.strerror}): monitoring "
                "continues, and recording is tried again every minute"
            )
            self._session.report(Status(0.0, message, {"warning": True}))
        self._failed = True
