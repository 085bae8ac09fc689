"""OpenBCI Cyton: A0, a counter, eight 24-bit channels, six auxiliary bytes and a footer Cx."""

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels.samples import Samples

from . import protocol
from .counted import CountedDecoder, Frames
from .profile import Profile
from .protocol import Command

_CHANNELS = 8
_DONE = b"$$$"
_OFF_KEYS, _ON_KEYS = b"12345678", b"!@#$%^&*"
_REPLIES = {
    b"v": b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nFirmware: v3.1.2\n",
    b"d": b"updating channel settings to default",
    b"V": b"v3.1.2",
}


class Decoder(CountedDecoder):
    frame_bytes = 33
    stop_command = b"s"

    def __init__(self, profile: Profile, *, from_start: bool = False) -> None:
        protocol.check_channels(profile, _CHANNELS)
        super().__init__(profile, from_start=from_start)

    def start_commands(self) -> list[Command]:
        used = self.profile.channels
        # Gain 24, in the bias, and off SRB2, which by default makes a channel an EEG input.
        ecg = [Command(b"x%d060100X" % (n + 1), _DONE) for n in used]
        # An input with nothing on it would pass its noise into the bias.
        unused = bytes(key for n, key in enumerate(_OFF_KEYS) if n not in used)
        # With a Daisy left on, every other frame would be the Daisy's: `c` turns it off.
        return [Command(b"s"), Command(b"v", _DONE), Command(b"c" + unused), *ecg, Command(b"b")]

    def diagnose(self, data: bytes) -> str | None:
        if b"Failure" in data:
            return "the dongle cannot reach the board: switch the board to PC, check its battery"
        return None

    def valid(self, frames: Frames) -> NDArray[np.bool_]:
        return (frames[:, 0] == 0xA0) & (frames[:, 32] >> 4 == 0xC)

    def counter(self, frames: Frames) -> Frames:
        return frames[:, 1]

    def counts(self, frames: Frames) -> NDArray[np.int64]:
        triples = frames[:, 2:26].reshape(-1, _CHANNELS, 3).take(self.profile.channels, axis=1)
        return (triples @ np.array([1 << 16, 1 << 8, 1], np.int64) ^ 1 << 23) - (1 << 23)


class Encoder(protocol.Encoder):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self.streaming = False
        self._setting: bytes | None = None
        self._off: set[int] = set()

    def command(self, data: bytes) -> bytes:
        return b"".join(self._obey(bytes([byte])) for byte in data)

    def _obey(self, key: bytes) -> bytes:
        reply = None
        if self._setting is not None:
            self._setting += key
            if key == b"X" or len(self._setting) == 8:
                whole = len(self._setting) == 8 and key == b"X"
                reply = b"Success: Channel set" if whole else b"Failure: too few chars"
                self._setting = None
        elif key == b"x":
            self._setting = b""
        else:
            if key in b"bsv":
                self.streaming = key == b"b"
            if key in b"dv":
                self._off.clear()
            elif key in _OFF_KEYS:
                self._off.add(_OFF_KEYS.index(key))
            elif key in _ON_KEYS:
                self._off.discard(_ON_KEYS.index(key))
            reply = _REPLIES.get(key)
        return reply + _DONE if reply and not self.streaming else b""

    def encode(self, block_uv: Samples) -> bytes:
        counts = self._counts(block_uv, _CHANNELS)
        # An input with nothing on it drifts to a rail, and one that is off reads 0.
        counts[:, [n for n in range(_CHANNELS) if n not in self.profile.channels]] = -(1 << 23)
        counts[:, sorted(self._off)] = 0
        words = counts.astype(">i4").view(np.uint8)
        frames = np.zeros((len(block_uv), Decoder.frame_bytes), np.uint8)
        frames[:, 0], frames[:, 32] = 0xA0, 0xC0
        frames[:, 1] = self._counter(len(frames)) % 256
        frames[:, 2:26] = words.reshape(-1, _CHANNELS, 4)[:, :, 1:].reshape(-1, 24)
        return frames.tobytes()
