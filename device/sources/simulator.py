"""A front end played on a pseudo-terminal, or where there are none on a local socket."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from beatwise.errors import InputError
from beatwise.kernels.samples import Samples

from .faults import NO_FAULT, Fault
from .frontends import Profile, make_encoder
from .retime import Retimer
from .wires import FLUSH_S, HungUp, open_wire

MAX_SPEED = 10_000
_TICK_S = 0.01
_MOST_SAMPLES = 2000
# What an Uno's USB chip holds when the port is opened, and how long its boot loader then waits.
_OLD_BYTES, _BOOT_S = 128, 1.7


class Simulator:
    """`signal()` gives blocks at `rate_hz`. Like a board that resets when its port is opened, it
    plays them from the start to each client, and waits for one that is slow. In real time, a board
    that does reset first sends old bytes and falls silent."""

    def __init__(
        self,
        profile: Profile,
        signal: Callable[[], Iterable[Samples]],
        rate_hz: float,
        speed: float = 1.0,
        fault: Fault = NO_FAULT,
    ) -> None:
        if not 0 < speed <= MAX_SPEED:
            raise InputError(f"a speed of {speed:g}: give --speed above 0, up to {MAX_SPEED}")
        self._profile = profile
        self._encoder = make_encoder(profile)
        # Leads that the board has no room for are refused now, and not when a client comes.
        self._encoder.encode(np.zeros((1, len(profile.leads)), np.int32))
        self._signal = signal
        self._rate_hz = rate_hz
        self._speed = speed * fault.pace
        self._fault = fault
        self._stopping = False
        self._unsent = b""
        self._wire = open_wire()
        self.path = self._wire.path

    def stop(self) -> None:
        """Safe from another thread or a signal handler."""
        self._stopping = True

    def run(self) -> None:
        """Returns, with the port closed, once a client has had the whole signal."""
        try:
            while not self._stopping:
                self._encoder, self._unsent = make_encoder(self._profile), b""
                try:
                    self._await_client()
                    self._play()
                    self._await_reading()
                    return
                except HungUp:
                    time.sleep(2 * _TICK_S)
        finally:
            self._wire.close()

    def _exchange(self, wait_s: float) -> bool:
        """Obey commands and send what is waiting. True if the client has just become ready."""
        if self._stopping:
            raise HungUp
        heard, sent, ready = self._wire.exchange(self._unsent, wait_s)
        self._unsent = self._unsent[sent:] + self._encoder.command(heard)
        return ready

    def _await_client(self) -> None:
        until_s = time.monotonic() + FLUSH_S
        while not self._encoder.streaming:
            self._exchange(0.1)
            until_s = 0.0
        while time.monotonic() < until_s and not self._exchange(0.1):
            pass

    def _pieces(self) -> Iterator[Samples]:
        retimer = Retimer()
        size = max(1, min(_MOST_SAMPLES, int(self._rate_hz * self._speed * _TICK_S)))
        for block in self._fault.change(self._signal(), self._rate_hz):
            for start in range(0, len(block), size):
                retimer.step = self._rate_hz / self._encoder.rate_hz
                yield retimer.process(block[start : start + size])

    def _reset(self) -> None:
        encoder, old = make_encoder(self._profile), b""
        for piece in self._pieces():
            old += encoder.encode(piece)
            if len(old) > _OLD_BYTES:
                break
        self._unsent += self._fault.damage(old[-_OLD_BYTES:])
        until_s = time.monotonic() + _BOOT_S
        while time.monotonic() < until_s:
            self._exchange(_TICK_S)

    def _play(self) -> None:
        if self._profile.resets and self._speed == 1 and "://" not in self.path:
            self._reset()
        self._unsent += self._fault.damage(self._encoder.greeting)
        due_s = time.monotonic()
        for piece in self._pieces():
            due_s += len(piece) / self._encoder.rate_hz / self._speed
            while self._unsent or time.monotonic() < due_s or not self._encoder.streaming:
                if self._encoder.streaming and not self._unsent:
                    self._exchange(min(0.1, max(0.0, due_s - time.monotonic())))
                else:
                    self._exchange(0.1)
                if not self._encoder.streaming:
                    due_s = time.monotonic()
            if len(piece):
                self._unsent += self._fault.damage(self._encoder.encode(piece))
        self._unsent += self._encoder.end()

    def _await_reading(self) -> None:
        """Closing the port would throw away what the client has yet to read."""
        while self._unsent:
            self._exchange(0.1)
        with contextlib.suppress(HungUp):
            while self._wire.unread():
                self._exchange(0.05)
