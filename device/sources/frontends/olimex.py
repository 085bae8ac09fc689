"""OpenEEG packet version 2: A5 5A 02, a counter, six 10-bit channels and the switches."""

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels.samples import Samples

from . import protocol
from .counted import CountedDecoder, Frames
from .profile import Profile

_CHANNELS = 6
_HEADER = (0xA5, 0x5A, 0x02)


class Decoder(CountedDecoder):
    frame_bytes = 17
    # Some sketches leave the counter standing.
    counter_steps = (0, 1)

    def __init__(self, profile: Profile, *, from_start: bool = False) -> None:
        protocol.check_channels(profile, _CHANNELS)
        super().__init__(profile, from_start=from_start)

    def valid(self, frames: Frames) -> NDArray[np.bool_]:
        return (frames[:, :3] == _HEADER).all(axis=1) & (frames[:, 4:16:2] <= 3).all(axis=1)

    def counter(self, frames: Frames) -> Frames:
        return frames[:, 3]

    def counts(self, frames: Frames) -> NDArray[np.int64]:
        words = np.ascontiguousarray(frames[:, 4:16]).view(">u2")
        return words.take(self.profile.channels, axis=1).astype(np.int64)


class Encoder(protocol.Encoder):
    def encode(self, block_uv: Samples) -> bytes:
        frames = np.ones((len(block_uv), Decoder.frame_bytes), np.uint8)
        frames[:, :3] = _HEADER
        frames[:, 3] = self._counter(len(frames)) % 256
        frames[:, 4:16] = self._counts(block_uv, _CHANNELS).astype(">u2").view(np.uint8)
        return frames.tobytes()
