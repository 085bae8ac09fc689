"""Keeps a stream's samples in step with the host's clock, without a clock of its own to read."""

import numpy as np

from beatwise.device.events import Status
from beatwise.device.sources.rate_meter import (
    PATTERN_RATE_HZ,
    RateMeter,
    differs,
    is_usable,
    session_hz,
)
from beatwise.device.sources.retime import Retimer
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING, Samples

# A pause this long is looked into: its samples may be merely late, and get as long to catch up.
_PAUSE_S = 0.4
_WATCH_S, _FIRST_WATCH_S = 15.0, 4.0
_MOST_FILLED_S = 10.0

Item = Samples | Status


class ClockSync:
    """Turns pauses into gaps, times lead-off, and corrects a rate that turns out to be wrong.

    All but silence counts only while the stream is `paced` by a board in real time. It stops being
    so for good once it runs faster than `most_hz`. A rate that was `guessed` is checked sooner.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int,
        *,
        paced: bool,
        most_hz: float,
        silence_s: float,
        lead_off_paced: bool = True,
        guessed: bool = False,
    ) -> None:
        self.paced = paced
        self.silent = False
        self._rate_hz = rate_hz
        self._channels = channels
        self._most_hz = most_hz
        self._silence_s = silence_s
        self._lead_off_paced = lead_off_paced
        self._guessed = guessed
        self._retimer = Retimer()
        self._meter = RateMeter()
        self._began_s: float | None = None
        self._received = 0
        self._arrival_s = self._passed_s = self._hold_until_s = 0.0
        self._held: list[Samples] = []
        self._lead_off_debt = 0.0

    @property
    def board_hz(self) -> float:
        return self._rate_hz * self._retimer.step

    @board_hz.setter
    def board_hz(self, rate_hz: float) -> None:
        self._retimer.step = rate_hz / self._rate_hz

    def push(self, block: Samples, now_s: float) -> list[Item]:
        """What there is to pass on, given that `block`, which may be empty, came at `now_s`."""
        if self._began_s is None:
            if not len(block):
                return []
            self._began_s = self._arrival_s = now_s
            self._passed_s = now_s - len(block) / self.board_hz
        items: list[Item] = []
        if len(block):
            self._received += len(block)
            if self._received > self._most_hz * (2 * (now_s - self._began_s) + 2):
                self.paced = False
            paused = self.paced and now_s - self._arrival_s > _PAUSE_S
            if not self._held and (paused or self.silent):
                self._hold_until_s = now_s + _PAUSE_S
            self._held.append(block)
            self._arrival_s = now_s
            items += self._watch(block, now_s)
        if self._held and (now_s >= self._hold_until_s or not self.paced):
            items += self.release()
        elif not self._held and (self.silent or now_s - self._arrival_s > self._silence_s):
            items += self.fall_silent(now_s)
        return items

    def release(self) -> list[Item]:
        """Stop waiting for late samples."""
        if not self._held:
            return []
        block = self._held[0] if len(self._held) == 1 else np.concatenate(self._held)
        owed = (self._arrival_s - self._passed_s) * self.board_hz - len(block)
        items: list[Item] = []
        if self.silent or (self.paced and owed > _PAUSE_S * self.board_hz):
            # The first sample may be made of bytes from both sides of the pause.
            items += self._missing((max(owed, 0) + 1) / self.board_hz)
            block, owed = block[1:], 0
            self._meter = RateMeter()
        if self.paced and not self._lead_off_paced:
            block = self._time_lead_off(block, owed)
        self._held, self._passed_s, self.silent = [], self._arrival_s, False
        return [*items, self._retimer.process(block)]

    def fall_silent(self, now_s: float) -> list[Item]:
        """Nothing is coming: the gap grows with the clock until something does."""
        items = self.release()
        self.silent = True
        if self._began_s is not None and now_s > self._passed_s:
            seconds = int((now_s - self._passed_s) * self._rate_hz) / self._rate_hz
            seconds = min(seconds, _MOST_FILLED_S)
            self._passed_s += seconds
            items += self._missing(seconds)
        return items

    def _missing(self, seconds: float) -> list[Item]:
        # One row, repeated without a copy: a host that slept may owe hours.
        row = np.full(self._channels, MISSING, np.int32)
        return [np.broadcast_to(row, (round(seconds * self._rate_hz), self._channels))]

    def _time_lead_off(self, block: Samples, owed: float) -> Samples:
        off = np.flatnonzero((block == LEAD_OFF).all(axis=1))
        if not len(off):
            self._lead_off_debt = 0.0
            return block
        due = len(off) + owed + self._lead_off_debt
        count = max(round(due), int(len(off) < len(block)))
        self._lead_off_debt = due - count
        repeats = np.ones(len(block), np.intp)
        repeats[off] = np.diff(np.ceil(np.linspace(0, count, len(off) + 1)))
        return block.repeat(repeats, axis=0)

    def _watch(self, block: Samples, now_s: float) -> list[Item]:
        if not self.paced:
            return []
        if not self._lead_off_paced and (block == LEAD_OFF).any():
            self._meter = RateMeter()
            return []
        self._meter.add(len(block), now_s)
        if self._meter.span_s < (_FIRST_WATCH_S if self._guessed else _WATCH_S):
            return []
        measured_hz, self._meter = self._meter.rate_hz(), RateMeter()
        self._guessed = self._guessed and not measured_hz
        if not measured_hz or not differs(measured_hz, self.board_hz):
            return []
        if not is_usable(measured_hz) or measured_hz > self._most_hz:
            self.paced = False
            return [unbelievable(measured_hz, self.board_hz)]
        if session_hz(measured_hz) < PATTERN_RATE_HZ <= self._rate_hz:
            # Stretched, it would get a pattern verdict that it cannot support.
            raise InputError(
                f"the rate is {measured_hz:.1f} Hz, too far under {self._rate_hz:g} Hz to correct "
                f"for: start again with --rate {measured_hz:.1f}"
            )
        message = f"the rate is {measured_hz:.1f} Hz, not {self.board_hz:.1f} Hz: correcting for it"
        self.board_hz = measured_hz
        return [rate_status(message, measured_hz, self._rate_hz)]


def rate_status(message: str, measured_hz: float, rate_hz: float) -> Status:
    return Status(0.0, message, {"measured_hz": round(measured_hz, 2), "rate_hz": rate_hz})


def unbelievable(measured_hz: float, rate_hz: float) -> Status:
    message = (
        f"samples arrive at {measured_hz:.0f} Hz, so this is treated as a {rate_hz:g} Hz "
        "recording being played back; if it is a live board, correct --rate"
    )
    return rate_status(message, measured_hz, rate_hz)
