"""What `monitor` and `demo` share: choosing a display, and running until told to stop."""

import contextlib
import logging
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from beatwise.device.events import DISCLAIMER, Event, Status, Summary
from beatwise.device.live.printers import JsonLines, PlainLines
from beatwise.device.live.sink import Sink
from beatwise.errors import BeatwiseError

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C, SIGTERM or hang-up calls `stop`; a second Ctrl-C ends the program."""
    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")]

    def handle(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop()

    # Under nohup, a hang-up stays ignored.
    before = {
        number: signal.signal(number, handle)
        for number in numbers
        if number and (number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Display:
    """JSON lines, the full-screen view on a terminal, or else plain lines."""

    def __init__(self, jsonl: bool, notes: list[str]) -> None:
        self.printer = JsonLines() if jsonl else PlainLines()
        self.sink: Sink = self.printer
        if not jsonl and sys.stdout.isatty():
            from beatwise.device.views import terminal

            if terminal.usable(sys.stdout):
                self.sink = terminal.TerminalView(notes=notes)
        for note in [DISCLAIMER, *notes] if self.sink is self.printer else notes:
            _log.info("%s", note)

    def show(self, events: Iterable[Event]) -> None:
        """Run the monitor. What must outlast the full-screen view is printed again after it."""
        kept: deque[Event] = deque(maxlen=20)
        try:
            for event in events:
                if isinstance(event, Summary) or (isinstance(event, Status) and _lasting(event)):
                    kept.append(event)
        finally:
            for event in kept if self.sink is not self.printer else ():
                self.printer.event(event)
        if self.printer.error and self.sink is self.printer:
            raise BeatwiseError(
                "some events could not be printed: check the disk or the program that receives "
                "standard output"
            )


def _lasting(status: Status) -> bool:
    return not {"warning", "concluded", "measured_hz", "recording"}.isdisjoint(status.details or ())
