"""ProtoCentral OpenView: 0A FA, a 16-bit length, a type, the payload and 00 0B.

Nothing in a frame says which board sent it, so the profile's name selects the payload's layout.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels.samples import Samples

from . import protocol
from .profile import Profile

Words = NDArray[np.int64]

_SYNC = b"\x0a\xfa"
_HEADER = struct.Struct("<2sHB")
_FOOTER = b"\x00\x0b"
_MAX_PAYLOAD_BYTES = 512
_DATA = 2
# Frames in a row before any is believed, since two sync bytes are all the evidence there is.
_FRAMES_TO_LOCK = 3


@dataclass(frozen=True)
class _Board:
    """`payloads` maps a type and a length to the ECG words at the payload's start."""

    payloads: dict[tuple[int, int], str]
    channels: int = 1
    to_counts: Callable[[Words], Words] = lambda words: words
    to_words: Callable[[Words], Words] = lambda counts: counts


_BOARDS = {
    "ads1292r": _Board({(_DATA, 9): "<h", (_DATA, 8): "<h"}),
    # The sketch sign-extends a code that is offset binary.
    "ads1293": _Board(
        {(_DATA, 12): "<3i"},
        3,
        lambda words: words & 0xFFFFFF,
        lambda counts: (counts ^ 1 << 23) - (1 << 23),
    ),
    # The top 16 of the 18 bits are in the high half of the word, the last two at its bottom.
    "max30003": _Board(
        {(_DATA, 12): "<i"},
        1,
        lambda words: 4 * (words >> 16) + (words & 3),
        lambda counts: counts >> 2 << 16 | counts & 3,
    ),
    "healthypi": _Board({(_DATA, 22): "<i", (_DATA, 20): "<h", (3, 50): "<8i"}),
}


class Decoder(protocol.Decoder):
    def __init__(self, profile: Profile, *, from_start: bool = False) -> None:
        self._board = _BOARDS[profile.name]
        protocol.check_channels(profile, self._board.channels)
        super().__init__(profile, from_start=from_start)

    def reset(self) -> None:
        self._held = b""
        self._hunted_bytes = 0
        self._sound_frames = 0
        self._words: list[int] = []

    def feed(self, data: bytes) -> Samples:
        held, at, blocks = self._held + data, 0, []
        while len(held) - at >= _HEADER.size:
            sync, length, kind = _HEADER.unpack_from(held, at)
            payload = at + _HEADER.size
            end = payload + length
            plausible = sync == _SYNC and 0 < length <= _MAX_PAYLOAD_BYTES
            if plausible and len(held) < end + len(_FOOTER):
                break
            layout = self._board.payloads.get((kind, length))
            # The vendor's viewer also takes a footer that is a bare 0B.
            footer = next((f for f in (_FOOTER, _FOOTER[1:]) if held.startswith(f, end)), b"")
            # A HealthyPi 5 sends its PPG in between.
            if plausible and footer and (layout or (kind, length) == (4, 19)):
                if layout:
                    words = struct.unpack_from(layout, held, payload)
                    blocks += self._accept(words, end + len(footer) - at)
                at = end + len(footer)
            else:
                found = held.find(_SYNC, at + 1)
                skipped = (found if found >= 0 else len(held) - 1) - at
                self._hunted_bytes += skipped
                self.skipped_bytes += skipped
                at += skipped
        self._held = held[at:]
        return self._join(blocks + self._release())

    def finish(self) -> Samples:
        return self.feed(b"\0") if self._held.endswith(_FOOTER[1:]) else self.missing(0)

    def _accept(self, words: tuple[int, ...], frame_bytes: int) -> list[Samples]:
        blocks = []
        if self._hunted_bytes and self._sound_frames < _FRAMES_TO_LOCK:
            self._words, self._sound_frames = [], 0
        elif self._hunted_bytes:
            # There is no counter, so the bytes passed over are the only measure of the loss.
            frames = max(1, round(self._hunted_bytes / frame_bytes))
            blocks = [*self._release(), self._lose(frames * len(words) // self._board.channels)]
        self._hunted_bytes = 0
        self._sound_frames += 1
        self._words += words
        return blocks

    def _release(self) -> list[Samples]:
        if self._sound_frames < _FRAMES_TO_LOCK or not self._words:
            return []
        words, self._words = np.array(self._words, np.int64), []
        counts = self._board.to_counts(words).reshape(-1, self._board.channels)
        return [self.profile.to_microvolts(counts.take(self.profile.channels, axis=1))]


class Encoder(protocol.Encoder):
    def encode(self, block_uv: Samples) -> bytes:
        board = _BOARDS[self.profile.name]
        (kind, length), layout = next(iter(board.payloads.items()))
        header = _HEADER.pack(_SYNC, length, kind)
        rows = board.to_words(self._counts(block_uv, board.channels)).tolist()
        return b"".join(
            header + struct.pack(layout, *row).ljust(length, b"\0") + _FOOTER for row in rows
        )
