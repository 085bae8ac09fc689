"""Events as lines of text, for people and for programs."""

import logging
import os
import sys
from collections.abc import Sequence
from typing import Any

from beatwise.device.events import Beat, Event, Gap, Status, Summary, Verdict, json_line
from beatwise.device.formatting import count, duration
from beatwise.device.headlines import (
    Headline,
    cure,
    headline_key,
    headline_of,
    kind_of,
    pattern_key,
)
from beatwise.device.totals import totals

from .sink import EventSink, Session

_log = logging.getLogger(__name__)
_REPEAT_S = {"verdict": 10, "measurement": 60}


def plain_line(event: Event, leads: Sequence[str] = (), *, explain: bool = False) -> str:
    """Without a final newline. A summary takes several lines, as does a verdict with `explain`."""
    lines = [f"{event.event:8} {'  '.join(filter(None, _main_parts(event)))}"]
    if isinstance(event, Summary) or (explain and isinstance(event, Verdict)):
        lines += _explanation(event, leads)
    return f"{event.time_s:8.2f} s  " + f"\n{'':12}".join(map(_printable, lines))


def _explanation(event: Verdict | Summary, leads: Sequence[str]) -> list[str]:
    reading = event.to_dict() | {"leads": leads}
    said = headline_of(reading)
    # The reason for an unreadable signal is on the first line already.
    lines = [] if said.tone == "unreadable" else [f"{said.title}. {said.detail}", said.advice]
    lines += [*said.cautions, *said.findings]
    if isinstance(event, Summary):
        rows = totals(reading | {"beat_count": event.beats})
        rows["Signal"] = (
            f"{duration(event.readable_s)} readable, {count(event.gaps, 'gap')} "
            f"({duration(event.gap_s)}); model {event.model or 'none'}"
        )
        lines += [f"{name}: {text}" for name, text in rows.items()]
    return lines


def _main_parts(event: Event) -> list[str | None]:
    if isinstance(event, Beat):
        # The model reads the running median beat, so its probability is not this beat's own.
        score = _probability(event.probability)
        kind = kind_of(event)
        return [kind, f"running median {score}" if score else f"({event.cause})"]
    if isinstance(event, Verdict | Summary):
        return _judgement(event)
    if isinstance(event, Gap):
        length = "goes on" if event.duration_s is None else f"of {event.duration_s:.2f} s"
        return [f"{length} ({event.cause})"]
    if isinstance(event, Status):
        return [event.message]
    return [*_pairs(event.findings)]


def _pairs(findings: dict[str, Any]) -> list[str]:
    texts = {key: _text(value) for key, value in findings.items()}
    return [f"{key}: {text}" for key, text in texts.items() if text]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {text}" for key, each in value.items() if (text := _text(each)))
    return "" if value is None else ",".join(value) if isinstance(value, list) else str(value)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text)


def _probability(probability: float | None) -> str | None:
    return None if probability is None else f"p={probability:.2f}"


def _judgement(event: Verdict | Summary) -> list[str | None]:
    """What may be urgent comes first, in capitals."""
    reading = event.to_dict()
    key = headline_key(reading)
    alert = key.upper() if key not in (event.verdict, pattern_key(reading)) else None
    return [
        alert,
        f"borderline {event.verdict}" if pattern_key(reading) != event.verdict else event.verdict,
        # The criteria for ST elevation outrank the model, whose figure would contradict them.
        None if event.st_elevation else _probability(event.probability),
        f"{event.heart_rate_bpm:.0f} bpm" if event.heart_rate_bpm else None,
        event.site and f"site: {event.site}",
        event.caution and f"caution: {event.caution}",
        event.fallback_leads and f"only from {','.join(event.fallback_leads)}",
        cure(reading),
    ]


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
    """Status goes to the log. A verdict is explained when its words change; one that stands is
    repeated every ten seconds, and measurements every minute."""

    def __init__(self) -> None:
        self._leads: Sequence[str] = ()
        self._said: Headline | None = None
        self._due_s = dict.fromkeys(_REPEAT_S, 0.0)

    def start(self, session: Session) -> None:
        self._leads = session.format.leads

    def event(self, event: Event) -> None:
        if isinstance(event, Status):
            _log.info("%s", plain_line(event))
            return
        news = False
        if isinstance(event, Verdict):
            said = headline_of(event.to_dict() | {"leads": self._leads})
            news, self._said = said != self._said, said
        if event.event in _REPEAT_S:
            if not news and event.time_s < self._due_s[event.event]:
                return
            self._due_s[event.event] = event.time_s + _REPEAT_S[event.event]
        self._print(plain_line(event, self._leads, explain=news) + "\n")
