"""BITalino. A frame has no sync byte, and is one little-endian integer: from the top, 4 bits each
of sequence, CRC and digital lines, then the enabled channels."""

import numpy as np
from numpy.typing import NDArray

from beatwise.errors import InputError
from beatwise.kernels.samples import Samples

from . import protocol
from .counted import CountedDecoder, Frames
from .profile import Profile
from .protocol import Command

_RATES_HZ = (1, 10, 100, 1000)
_FRAME_BYTES = (0, 3, 4, 6, 7, 8, 8)
_BITS = np.array([10, 10, 10, 10, 6, 6], np.uint64)
_VERSION, _STOP, _IDLE, _PWM = 0x07, 0x00, 0xFF, 0xA3


def _remainder(value: int) -> int:
    while value > 15:
        value ^= 0b10011 << value.bit_length() - 5
    return value


# The CRC is linear, so it is the XOR of each byte's share: [bytes from the end][byte].
_CRC = np.array([[_remainder(byte) for byte in range(256)]] * 8, np.uint8)
for _place in range(1, 8):
    _CRC[_place] = np.array([_remainder(rest << 8) for rest in range(16)])[_CRC[_place - 1]]


def _crc(frames: Frames) -> Frames:
    crc = _CRC[0][frames[:, -1] & 0xF0]
    for place in range(1, frames.shape[1]):
        crc ^= _CRC[place][frames[:, -1 - place]]
    return crc


def _layout(channels: int) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """The width and the shift of each channel, in a frame placed at the top of 64 bits."""
    bits = _BITS[:channels]
    return bits, np.uint64(52) - np.cumsum(bits)


def _check(profile: Profile) -> None:
    protocol.check_channels(profile, len(_BITS))
    if profile.rate_hz not in _RATES_HZ:
        raise InputError("a BITalino cannot sample at that rate: give --rate 100 or --rate 1000")


class Decoder(CountedDecoder):
    counter_period = 16
    # One random frame in 16 passes the CRC.
    links_to_lock = 4
    has_sync = False
    stop_command = bytes([_STOP])

    def __init__(self, profile: Profile, *, from_start: bool = False) -> None:
        _check(profile)
        super().__init__(profile, from_start=from_start)
        self.frame_bytes = _FRAME_BYTES[len(profile.leads)]

    def start_commands(self) -> list[Command]:
        rate = _RATES_HZ.index(round(self.profile.format().rate_hz)) << 6 | 0b11
        start = sum(4 << channel for channel in self.profile.channels) | 0b01
        return [
            Command(bytes([_STOP])),
            Command(bytes([_VERSION]), b"BITalino"),
            Command(bytes([rate])),
            Command(bytes([start])),
        ]

    def valid(self, frames: Frames) -> NDArray[np.bool_]:
        return np.equal(_crc(frames), frames[:, -1] & 0x0F)

    def counter(self, frames: Frames) -> Frames:
        return (frames[:, -1] >> 4).astype(np.uint8)

    def counts(self, frames: Frames) -> NDArray[np.int64]:
        wide = np.zeros((len(frames), 8), np.uint8)
        wide[:, -self.frame_bytes :] = frames
        bits, shifts = _layout(len(self.profile.leads))
        values = wide.view("<u8") >> shifts & (1 << bits) - 1
        return (values << 10 - bits).astype(np.int64)


class Encoder(protocol.Encoder):
    """The channels that the host enables carry the leads in turn, whichever they are."""

    def __init__(self, profile: Profile) -> None:
        _check(profile)
        super().__init__(profile)
        self.streaming = False
        self._enabled = len(profile.leads)
        self._argument_due = False

    def command(self, data: bytes) -> bytes:
        reply = b""
        for byte in data:
            if self._argument_due or byte == _PWM:
                self._argument_due = not self._argument_due
            elif byte in (_STOP, _IDLE):
                self.streaming = False
            elif self.streaming:
                continue
            elif byte == _VERSION:
                reply += b"BITalino_v5.2\n"
            elif byte & 0x3F == 0b11:
                self.rate_hz = _RATES_HZ[byte >> 6]
            elif byte & 0b11 == 0b01 and byte >> 2:
                self.streaming, self._enabled, self._sent = True, (byte >> 2).bit_count(), 0
        return reply

    def encode(self, block_uv: Samples) -> bytes:
        leads = np.arange(self._enabled) % block_uv.shape[1]
        counts = self.profile.to_counts(block_uv)[:, leads].astype(np.uint64)
        bits, shifts = _layout(self._enabled)
        words = np.bitwise_or.reduce(counts >> 10 - bits << shifts, axis=1)
        frames = words.astype("<u8").view(np.uint8).reshape(-1, 8)
        frames = frames[:, -_FRAME_BYTES[self._enabled] :]
        frames[:, -1] = self._counter(len(frames)) % 16 << 4
        frames[:, -1] |= _crc(frames)
        return frames.tobytes()
