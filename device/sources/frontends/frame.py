"""The `beatwise` frame as a front end. The codec is the C that the firmware runs."""

from collections import deque
from dataclasses import replace

import numpy as np

from beatwise.errors import InputError
from beatwise.kernels import frame
from beatwise.kernels.findings import unknown_names
from beatwise.kernels.samples import LEAD_OFF, LEADS, Samples

from . import protocol
from .profile import Profile

# A sequence number can claim any loss at all; no more than this is filled in at once.
_MAX_LOST_SAMPLES = 80_000
_MAX_WAITING_EVENTS = 4096


def _named(leads: tuple[str, ...]) -> tuple[str, ...]:
    """A frame has codes only for the standard leads."""
    others = iter(unknown_names(len(leads)))
    return tuple(lead if lead in LEADS else next(others) for lead in leads)


class Decoder(protocol.Decoder):
    """A board that runs the model itself sends no samples, but `board` and then `events`."""

    def __init__(self, profile: Profile, *, from_start: bool = False) -> None:
        super().__init__(profile, from_start=from_start)
        self.board: frame.ModelFrame | None = None
        self.events: deque[frame.EventFrame | frame.FindingFrame] = deque(
            maxlen=_MAX_WAITING_EVENTS
        )
        self._format: frame.FrameFormat | None = None

    def reset(self) -> None:
        self._frames = frame.FrameDecoder()

    def feed(self, data: bytes) -> Samples:
        blocks, room = [], _MAX_LOST_SAMPLES
        skipped = self._frames.skipped_bytes
        for item in self._frames.feed(data):
            if isinstance(item, frame.EventFrame | frame.FindingFrame):
                self.events.append(item)
            elif isinstance(item, frame.ModelFrame):
                self.board = item
            elif isinstance(item, frame.SampleFrame):
                self._describe(item.format)
                if item.lost or item.restarted:
                    lost = max(1, min(item.lost, room))
                    room -= lost
                    blocks.append(self._lose(lost))
                blocks.append(self._samples(item))
                self.ended = False
            elif isinstance(item, frame.EndFrame) and self._format:
                lost = max(0, min(item.lost, room))
                room -= lost
                blocks.append(self._lose(lost))
                self.ended = True
        self.skipped_bytes += self._frames.skipped_bytes - skipped
        return self._join(blocks)

    def diagnose(self, data: bytes) -> str | None:
        if self._frames.other_version is None:
            return None
        return (
            f"its frames are version {self._frames.other_version}, not {frame.VERSION}: "
            "use firmware and Beatwise of the same release"
        )

    def _describe(self, format: frame.FrameFormat) -> None:
        if format is self._format:
            return
        profile = self.profile
        if self._format is None:
            if profile.wiring and len(profile.wiring) != len(format.leads):
                raise InputError(
                    f"the board sends {len(format.leads)} channels, but --leads names "
                    f"{len(profile.wiring)}: name each, using - for one to leave out"
                )
            self.profile = replace(
                profile,
                rate_hz=profile.rate_hz or format.rate_hz,
                wiring=profile.wiring or _named(format.leads),
                scale_known=profile.scale_given or format.scale_known,
                highpass_hz=profile.highpass_hz or format.highpass_hz,
            )
        elif self._format != replace(
            format, uv_per_count=self._format.uv_per_count, sample_bytes=self._format.sample_bytes
        ):
            raise InputError("the board has changed its rate, leads or filters: start again")
        self._format = format

    def _samples(self, item: frame.SampleFrame) -> Samples:
        block = item.uv.take(self.profile.channels, axis=1)
        if not self.profile.scale_given:
            return block
        scaled = self.profile.to_microvolts(np.rint(block / item.format.uv_per_count))
        return np.where(block <= LEAD_OFF, block, scaled)


class Encoder(protocol.Encoder):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        format = frame.FrameFormat(
            self.rate_hz, profile.wiring, 1.0, profile.scale_known, profile.highpass_hz
        )
        self._frames = frame.FrameEncoder(format)

    def encode(self, block_uv: Samples) -> bytes:
        wide = np.zeros((len(block_uv), len(self.profile.wiring)), np.int32)
        wide[:, self.profile.channels] = block_uv
        return self._frames.encode(wide)

    def end(self) -> bytes:
        return self._frames.end()
