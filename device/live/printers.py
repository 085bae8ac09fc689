"""Events as lines of text, for people and for programs."""

import logging
import os
import sys

from beatwise.device.events import Beat, Event, Gap, Status, Summary, Verdict, json_line

from .sink import EventSink

_log = logging.getLogger(__name__)


def plain_line(event: Event) -> str:
    """One line, or for a summary a few, without a final newline."""
    if isinstance(event, Beat):
        text = f"beat     {_probability(event.probability) or f'not classified ({event.cause})'}"
    elif isinstance(event, Verdict):
        text = f"verdict  {_judgement(event)}"
    elif isinstance(event, Gap):
        length = "goes on" if event.duration_s is None else f"of {event.duration_s:.2f} s"
        text = f"gap      {length} ({event.cause})"
    elif isinstance(event, Summary):
        text = f"\n{'':12}".join(
            [
                f"summary  {_judgement(event)}",
                f"{_count(event.beats, 'beat')}, {event.classified_beats} classified; "
                f"model {event.model or 'none'}",
                f"{event.readable_s:.0f} s readable, {event.infarct_pattern_s:.0f} s of them with "
                "an infarct pattern",
                f"{_count(event.gaps, 'gap')}, {event.gap_s:.1f} s in all",
            ]
        )
    else:
        assert isinstance(event, Status)
        text = "status   " + "".join(c if c.isprintable() else "?" for c in event.message)
    return f"{event.time_s:8.2f} s  {text}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _probability(probability: float | None) -> str | None:
    return None if probability is None else f"p={probability:.2f}"


def _judgement(event: Verdict | Summary) -> str:
    rate = event.heart_rate_bpm and f"{event.heart_rate_bpm:.0f} bpm"
    site = event.site and f"site: {event.site}"
    parts = event.verdict, _probability(event.probability), rate, site, event.reason
    return "  ".join(part for part in parts if part)


class _Printer(EventSink):
    """A full disk behind standard output ends no run: it is logged, and kept in `error`."""

    error: OSError | None = None

    def _print(self, text: str) -> None:
        # Past Python's buffer, whose lock a stalled reader would leave held at exit.
        data = text.encode(sys.stdout.encoding, "replace")
        try:
            while data:
                data = data[os.write(sys.stdout.fileno(), data) :]
        except BrokenPipeError:
            raise
        except OSError as error:
            if self.error is None:
                _log.warning("warning: cannot write to standard output (%s)", error.strerror)
            self.error = error


class JsonLines(_Printer):
    def event(self, event: Event) -> None:
        if isinstance(event, Status) and (event.details or {}).get("warning"):
            _log.warning("%s", plain_line(event))
        self._print(json_line(event))


class PlainLines(_Printer):
    """Status goes to the log. A verdict that stands is repeated only every ten seconds."""

    def __init__(self) -> None:
        self._verdict_s = 0.0

    def event(self, event: Event) -> None:
        if isinstance(event, Status):
            _log.info("%s", plain_line(event))
            return
        if isinstance(event, Verdict):
            if not event.changed and event.time_s < self._verdict_s + 10:
                return
            self._verdict_s = event.time_s
        self._print(plain_line(event) + "\n")
