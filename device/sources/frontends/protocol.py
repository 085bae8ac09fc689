"""What every protocol module provides: a class `Decoder`, and a class `Encoder` beside it."""

import importlib
from collections import deque
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from beatwise.errors import InputError
from beatwise.kernels.samples import MISSING, Samples

from .profile import Profile


@dataclass(frozen=True)
class Command:
    """Something to send to a board, and how its answer ends if it gives one."""

    send: bytes
    expect: bytes = b""


class Decoder:
    """Bytes in, cut anywhere; microvolts out, with MISSING rows for what was lost.

    Its memory is bounded, and it never touches a port. `profile` gains whatever the stream tells
    about itself, and is complete once a sample has come out. `from_start` says that the first
    byte is the first that was sent, as in a file. `notes` gathers what it has concluded, as
    sentences for the user.
    """

    stop_command = b""

    def __init__(self, profile: Profile, *, from_start: bool = False) -> None:
        self.profile = profile
        self.from_start = from_start
        self.lost_samples = 0
        self.skipped_bytes = 0
        self.ended = False
        self.notes: deque[str] = deque(maxlen=8)
        self.reset()

    def reset(self) -> None:
        """Forget the position in the stream: the next byte does not follow the last one."""
        raise NotImplementedError

    def feed(self, data: bytes) -> Samples:
        raise NotImplementedError

    def finish(self) -> Samples:
        """The stream has ended: whatever was waiting for the bytes after it."""
        return self.missing(0)

    def start_commands(self) -> list[Command]:
        """What makes the board stream. The last one is the start itself."""
        return []

    def diagnose(self, data: bytes) -> str | None:
        """Why `data`, all of which was fed, gave no samples, if this protocol can tell."""
        return None

    def missing(self, count: int) -> Samples:
        return np.full((count, len(self.profile.leads)), MISSING, np.int32)

    def _lose(self, count: int) -> Samples:
        self.lost_samples += count
        return self.missing(count)

    def _join(self, blocks: list[Samples]) -> Samples:
        return np.concatenate(blocks) if blocks else self.missing(0)


class Encoder:
    """The board's side of the wire. It sends samples at `rate_hz` while `streaming`."""

    greeting = b""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.rate_hz = profile.format().rate_hz
        self.streaming = True
        self._sent = 0

    def encode(self, block_uv: Samples) -> bytes:
        raise NotImplementedError

    def command(self, data: bytes) -> bytes:
        """Obey what the host sent, and answer it."""
        return b""

    def end(self) -> bytes:
        return b""

    def _counter(self, count: int) -> NDArray[np.int64]:
        self._sent += count
        return np.arange(self._sent - count, self._sent)

    def _counts(self, block_uv: Samples, channels: int) -> NDArray[np.int64]:
        """Counts for all of the board's channels; those without a lead read 0 uV."""
        check_channels(self.profile, channels)
        wide = np.zeros((len(block_uv), channels), np.int32)
        wide[:, self.profile.channels] = block_uv
        return self.profile.to_counts(wide)


def check_channels(profile: Profile, most: int) -> None:
    if len(profile.wiring) > most:
        raise InputError(
            f"--leads names {len(profile.wiring)} channels, but {profile.name} has {most}: "
            "name no more than that"
        )


def _module(profile: Profile) -> ModuleType:
    return importlib.import_module(f"{__package__}.{profile.protocol}")


def make_decoder(profile: Profile, *, from_start: bool = False) -> Decoder:
    decoder: Decoder = _module(profile).Decoder(profile, from_start=from_start)
    return decoder


def make_encoder(profile: Profile) -> Encoder:
    encoder: Encoder = _module(profile).Encoder(profile)
    return encoder
