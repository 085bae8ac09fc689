"""The threads at both ends of the monitor, which keep a slow part from holding up the others."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from beatwise.device.events import Event, Status, Summary
from beatwise.device.sources.interface import Source
from beatwise.kernels.samples import Samples

from .backlog import Backlog
from .on_verdict import OnVerdict
from .sink import EventSink, Sink

# Half a minute of 12 leads at 1 kHz.
BACKLOG_BYTES = 2 << 20
# The depth is for a live signal, which cannot wait. One that can gets only this much.
_READ_AHEAD_BYTES = 128 << 10
_BLOCK_SAMPLES = 4096
_POLL_S = 0.2


@dataclass(frozen=True)
class Dropped:
    samples: int = 0
    events: int = 0

    def __add__(self, other: "Dropped") -> "Dropped":
        return Dropped(self.samples + other.samples, self.events + other.events)


class Reader:
    """Empties a source into `backlog`. If that is full, a live signal is dropped and counted.

    A signal that has run well ahead of the clock is a `playback`, and is made to wait instead.
    `moved_s` is when the source last gave something that it had not made up.
    """

    def __init__(self, source: Source, rate_hz: float, began_s: float) -> None:
        self.backlog: Backlog[Samples | Event | Dropped] = Backlog(BACKLOG_BYTES)
        self.playback = False
        self.error: BaseException | None = None
        self.stopping = False
        self._source = source
        self._rate_hz = rate_hz
        self._began_s = began_s
        self.moved_s = time.monotonic()
        self._samples = 0
        self._dropped: Dropped | None = None
        self._emptied = began_s, 0
        self._thread = threading.Thread(target=self._run, name="beatwise-reader", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self.stopping = True
        self.backlog.close()
        # A source of the user's own may be stuck for good.
        self._thread.join(2)

    def _run(self) -> None:
        try:
            try:
                while not self.stopping and (item := self._source.read()) is not None:
                    self._take(item)
            finally:
                self._source.close()
        except BaseException as error:
            self.error = error
        finally:
            self._own_up()
            self.backlog.close()

    def _take(self, item: Samples | Event) -> None:
        if (isinstance(item, Event) or len(item)) and not getattr(self._source, "stalled", False):
            self.moved_s = time.monotonic()
        if self.backlog.empty:
            self._emptied = time.monotonic(), self._samples
        if isinstance(item, Event):
            self._samples = max(self._samples, round(item.time_s * self._rate_hz))
        else:
            self._samples += len(item)
        self.playback = self.playback or self._can_wait()
        if isinstance(item, Event):
            self._offer(item, 0, Dropped(events=1))
            return
        for start in range(0, len(item), _BLOCK_SAMPLES):
            block = item[start : start + _BLOCK_SAMPLES]
            self._offer(block, block.nbytes, Dropped(len(block)))

    def _ahead_s(self, since_s: float, since_samples: int) -> float:
        """How much more signal has come than even a fast board could have sent."""
        return (self._samples - since_samples) / self._rate_hz - 1.5 * (time.monotonic() - since_s)

    def _can_wait(self) -> bool:
        return self._ahead_s(self._began_s, 0) > 5

    def _offer(self, item: Samples | Event, size_bytes: int, loss: Dropped) -> None:
        while self._can_wait() and not self.backlog.wait_below(_READ_AHEAD_BYTES, _POLL_S):
            pass
        if self._dropped:
            # The count of what was dropped goes in ahead of what follows it.
            if self.backlog.put(self._dropped):
                self._dropped = None
                self.backlog.put(item, size_bytes, force=True)
            else:
                self._dropped += loss
            return
        while not self.backlog.put(item, size_bytes, wait_s=_POLL_S * self.playback):
            self.playback = self.playback or self._ahead_s(*self._emptied) > 0
            if not self.playback:
                self._dropped = loss
                return

    def _own_up(self) -> None:
        if self._dropped:
            self.backlog.put(self._dropped, force=True)


class Feeder:
    """Calls one sink on a thread of its own. A sink that raises gets nothing more."""

    def __init__(self, sink: Sink, report: Callable[[Status], None]) -> None:
        self.error: BaseException | None = None
        self._sink = sink
        self._report = report
        # Room for all that the reader held, which comes in one burst after a stall.
        self._backlog: Backlog[Event | tuple[int, Samples]] = Backlog(2 * BACKLOG_BYTES)
        self._dropped_samples = self._dropped_events = 0
        self._called_s: float | None = None
        self._thread = threading.Thread(target=self._run, name="beatwise-sink", daemon=True)
        self._thread.start()

    def offer(self, item: Event | tuple[int, Samples], patient: Callable[[], bool]) -> None:
        """Waits for room for as long as `patient()` holds."""
        block = None if isinstance(item, Event) else item[1]
        if block is not None and isinstance(self._sink, EventSink):
            return
        size_bytes = 0 if block is None else block.nbytes
        last = isinstance(item, Summary)
        while not self._backlog.put(item, size_bytes, wait_s=_POLL_S * patient(), force=last):
            if not patient():
                self._dropped_samples += 0 if block is None else len(block)
                self._dropped_events += block is None
                return

    def report_drops(self) -> None:
        if self._dropped_samples or self._dropped_events:
            counts = {
                "dropped_samples": self._dropped_samples,
                "dropped_events": self._dropped_events,
            }
            message = "{} fell behind, and missed {} samples and {} events"
            self._report(Status(0.0, message.format(self.name, *counts.values()), counts))
            self._dropped_samples = self._dropped_events = 0

    @property
    def moved_s(self) -> float:
        """Now, unless the sink is in a call. A hook ends its own calls if they take too long."""
        called_s = None if isinstance(self._sink, OnVerdict) else self._called_s
        return called_s or time.monotonic()

    @property
    def name(self) -> str:
        return type(self._sink).__name__

    def close(self, wait_s: float) -> bool:
        """Whether the sink has dealt with everything and is closed."""
        self._backlog.close()
        self._thread.join(wait_s)
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            try:
                while (item := self._backlog.get()) is not None:
                    self._called_s = time.monotonic()
                    if isinstance(item, Event):
                        self._sink.event(item)
                    else:
                        self._sink.samples(*item)
                    self._called_s = None
            finally:
                self._called_s = None
                self._backlog.close()
                self._sink.close()
        except Exception as error:
            self.error = error
            if not isinstance(error, BrokenPipeError):
                self._report(Status(0.0, f"{self.name} has stopped: {error}", {"warning": True}))
