"""ProtoCentral OpenView: 0A FA, a 16-bit length, a type, the payload and 00 0B.

Nothing in a frame says which board sent it, so the profile's name selects the payload's layout.
"""

import struct
from itertools import groupby

import numpy as np

from beatwise.errors import InputError
from beatwise.kernels.samples import Samples

from . import protocol
from .profile import Profile
from .protocentral import BOARDS

_SYNC = b"\x0a\xfa"
_HEADER = struct.Struct("<2sHB")
_FOOTER = b"\x00\x0b"
_MAX_PAYLOAD_BYTES = 512
# Frames in a row before any is believed, since two sync bytes are all the evidence there is.
_FRAMES_TO_LOCK = 3

Row = tuple[int, ...]


class Decoder(protocol.Decoder):
    """The first samples are held back until they have shown which sketch sent them."""

    def __init__(self, profile: Profile, *, from_start: bool = False) -> None:
        self._board = BOARDS[profile.name]
        protocol.check_channels(profile, self._board.channels)
        self._usual = profile
        self._sketch: str | None = None
        self._evidence: list[Row] = []
        # A lost sample is None.
        self._rows: list[Row | None] = []
        super().__init__(profile, from_start=from_start)

    def reset(self) -> None:
        self._held = b""
        self._hunted_bytes = 0
        self._sound_frames = 0
        self._unproven: list[Row] = []

    def feed(self, data: bytes) -> Samples:
        held, at, blocks = self._held + data, 0, []
        while len(held) - at >= _HEADER.size:
            sync, length, kind = _HEADER.unpack_from(held, at)
            payload = at + _HEADER.size
            end = payload + length
            plausible = sync == _SYNC and 0 < length <= _MAX_PAYLOAD_BYTES
            if plausible and len(held) < end + len(_FOOTER):
                break
            layout = self._board.layouts.get((kind, length))
            # The vendor's viewer also takes a footer that is a bare 0B.
            footer = next((f for f in (_FOOTER, _FOOTER[1:]) if held.startswith(f, end)), b"")
            # A HealthyPi 5 sends its PPG in between.
            if plausible and footer and (layout or (kind, length) == (4, 19)):
                if layout:
                    words = struct.unpack_from(layout, held, payload)
                    blocks += self._accept(words, length, end + len(footer) - at)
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
        blocks = [self.feed(b"\0")] if self._held.endswith(_FOOTER[1:]) else []
        if self._sketch is None and self._evidence:
            blocks += self._recognise()
        return self._join(blocks + self._release())

    def _accept(self, words: Row, length: int, frame_bytes: int) -> list[Samples]:
        width = self._board.width
        rows = [(*words[at : at + width], length) for at in range(0, len(words), width)]
        if self._hunted_bytes and self._sound_frames < _FRAMES_TO_LOCK:
            self._unproven, self._sound_frames = [], 0
        elif self._hunted_bytes:
            # There is no counter, so the bytes passed over are the only measure of the loss.
            lost = max(1, round(self._hunted_bytes / frame_bytes)) * len(rows)
            self.lost_samples += lost
            self._rows += [None] * lost
        self._hunted_bytes = 0
        self._sound_frames += 1
        self._unproven += rows
        blocks = []
        while self._unproven and self._sound_frames >= _FRAMES_TO_LOCK:
            row = self._unproven.pop(0)
            self._rows.append(row)
            self._evidence.append(row)
            if len(self._evidence) == self._board.look:
                blocks += self._recognise()
        return blocks

    def _recognise(self) -> list[Samples]:
        found = self._board.recognise(np.array(self._evidence)) or self._sketch or "first"
        self._evidence = []
        if found == self._sketch:
            return []
        if self._sketch is not None:
            self._rows[-1] = None  # a gap keeps the filters from joining two scales
        blocks, sketch = self._release(), self._board.sketches[found]
        profile = sketch.fit(self._usual)
        if self._sketch is not None and profile.wiring != self.profile.wiring:
            raise InputError(
                f"the board actually sends leads {','.join(profile.wiring)}: "
                "start again, and name them with --leads"
            )
        self._sketch, self.profile = found, profile
        if sketch.note and not profile.scale_given:
            self.notes.append(sketch.note)
        return blocks

    def _release(self) -> list[Samples]:
        if self._sketch is None:
            return []
        rows, self._rows, blocks = self._rows, [], []
        for lost, run in groupby(rows, lambda row: row is None):
            if lost:
                blocks.append(self.missing(len(list(run))))
            else:
                counts = self._board.sketches[self._sketch].to_counts(np.array(list(run), np.int64))
                blocks.append(self.profile.to_microvolts(counts[:, self.profile.channels]))
        return blocks


class Encoder(protocol.Encoder):
    def encode(self, block_uv: Samples) -> bytes:
        board = BOARDS[self.profile.name]
        sketch = board.sketches[self.profile.variant or "first"]
        kind, length = sketch.packet
        header = _HEADER.pack(_SYNC, length, kind)
        words = np.zeros((len(block_uv), board.width), np.int64)
        words[:, : board.channels] = sketch.to_words(self._counts(block_uv, board.channels))
        payloads = (struct.pack(board.layouts[sketch.packet], *row) for row in words.tolist())
        return b"".join(header + payload.ljust(length, b"\0") + _FOOTER for payload in payloads)
