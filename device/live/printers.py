"""Events as lines of text, for people and for programs."""

import logging
import os
import sys
from typing import Any

from beatwise.device.events import Beat, Event, Gap, Status, Summary, Verdict, json_line

from .sink import EventSink

_log = logging.getLogger(__name__)


def plain_line(event: Event) -> str:
    """One line, or for a summary a few, without a final newline."""
    lines = [f"{event.event:8} {'  '.join(filter(None, _main_parts(event)))}"]
    if isinstance(event, Summary):
        lines += [
            f"{_count(event.beats, 'beat')}, {event.classified_beats} classified; "
            f"model {event.model or 'none'}",
            f"{event.readable_s:.0f} s readable, {event.infarct_pattern_s:.0f} s of them with "
            "an infarct pattern",
            f"{_count(event.gaps, 'gap')}, {event.gap_s:.1f} s in all",
            *_pairs(event.findings),
        ]
    return f"{event.time_s:8.2f} s  " + f"\n{'':12}".join(lines)


def _main_parts(event: Event) -> list[str | None]:
    """Beats and verdicts come too often to show their numbers, so they show only words."""
    words = _pairs({key: value for key, value in event.findings.items() if isinstance(value, str)})
    if isinstance(event, Beat):
        return [_probability(event.probability) or f"not classified ({event.cause})", *words]
    if isinstance(event, Verdict):
        return [_judgement(event), *words]
    if isinstance(event, Summary):
        return [_judgement(event)]
    if isinstance(event, Gap):
        length = "goes on" if event.duration_s is None else f"of {event.duration_s:.2f} s"
        return [f"{length} ({event.cause})"]
    if isinstance(event, Status):
        return [_printable(event.message)]
    return [*_pairs(event.findings)]


def _pairs(findings: dict[str, Any]) -> list[str]:
    texts = {key: _text(value) for key, value in findings.items()}
    return [f"{key}: {_printable(text)}" for key, text in texts.items() if text]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {text}" for key, each in value.items() if (text := _text(each)))
    return "" if value is None else ",".join(value) if isinstance(value, list) else str(value)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text)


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
