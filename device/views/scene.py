"""What both views show, in the same words: kept up by the monitor, read by whoever draws."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from beatwise.device.events import UNREADABLE, Beat, Event, Gap, Status, Summary, Verdict
from beatwise.device.formatting import millivolts
from beatwise.device.headlines import (
    Headline,
    cause_words,
    headline_of,
    pattern_key,
    shown_cause,
    tone_of,
)
from beatwise.device.live.sink import Session
from beatwise.device.median_beat import st_changes_uv
from beatwise.device.totals import intervals
from beatwise.kernels.samples import RATE_HZ, Samples

from .trace import Trace

STALE_S = 2.5
TREND_S = 600
_STATUS_S = 30
_RHYTHM_LEADS = ("II", "V2", "V5", "aVF", "I")
_MEASURED_S = 12
_LISTENING = Headline("waiting", "Listening", "A verdict needs a few seconds of signal.")


@dataclass(frozen=True)
class Panel:
    """Everything but the signal. Beside a headline's tones there are `waiting` and `stale`.

    `pattern` is the tone of the pattern verdict alone, which colours its probability. It is
    empty under ST elevation, when the verdict is not the model's.
    """

    said: Headline
    quality: str
    pattern: str
    heart_rate_bpm: float | None
    probability: float | None
    st: str
    intervals: str
    clock: str
    gaps: int
    status: str
    ended: bool


class Scene:
    """Hold `lock` while reading. Its memory is bounded, however long the session."""

    def __init__(self, session: Session, notes: Sequence[str] = ()) -> None:
        self.session, self.notes = session, notes
        self.lock = threading.Lock()
        self.trace: Trace | None = None
        self.beats: deque[Beat] = deque(maxlen=100)
        self.verdicts: deque[Verdict] = deque(maxlen=TREND_S)
        self.gaps: deque[Gap] = deque(maxlen=100)
        self.measurements: deque[Event] = deque(maxlen=TREND_S // 5)
        self.episodes: deque[Event] = deque(maxlen=100)
        self.summary: Summary | None = None
        self._gap_count = 0
        self._status, self._status_s = "", 0.0
        self._time_s = 0.0
        self._heard_s = self._event_s = time.monotonic()

    def samples(self, start: int, block_uv: Samples) -> None:
        if len(block_uv):
            with self.lock:
                self.trace = self.trace or Trace(self.session.format)
                self.trace.push(start, block_uv)
                self._time_s = (start + len(block_uv)) / self.session.format.rate_hz
                self._heard_s = time.monotonic()

    def event(self, event: Event) -> None:
        if isinstance(event, Status):
            self.tell(event.message)
            if event.details and "gap_s" in event.details and self.gaps:
                with self.lock:
                    self.gaps[-1] = replace(self.gaps[-1], duration_s=event.details["gap_s"])
            return
        with self.lock:
            self._heard_s = time.monotonic()
            if event.time_s > self._time_s:
                self._time_s, self._event_s = event.time_s, self._heard_s
            if isinstance(event, Beat):
                self.beats.append(event)
            elif isinstance(event, Verdict):
                self.verdicts.append(event)
            elif isinstance(event, Summary):
                self.summary = event
            elif isinstance(event, Gap):
                self._gap_count += 1
                self.gaps.append(event)
            elif event.event == "measurement":
                self.measurements.append(event)
            elif event.event.endswith("-episode"):
                self._note_episode(event)

    def _note_episode(self, event: Event) -> None:
        """An episode is sent again when it ends, and that replaces it."""

        def key(each: Event) -> tuple[object, ...]:
            return each.event, each.start_s, each.findings.get("kind")

        for earlier in [each for each in self.episodes if key(each) == key(event)]:
            self.episodes.remove(earlier)
        self.episodes.append(event)

    def tell(self, message: str) -> None:
        with self.lock:
            self._status, self._status_s = message, time.monotonic()

    def head(self) -> int:
        """The tick that the sweep has reached. Between events it runs on by the clock."""
        if self.trace:
            return self.trace.head
        return round((self._time_s + min(1, time.monotonic() - self._event_s)) * RATE_HZ)

    def channels_by_interest(self) -> list[int]:
        leads = self.session.format.leads
        first = [leads.index(lead) for lead in _RHYTHM_LEADS if lead in leads]
        return first + [channel for channel in range(len(leads)) if channel not in first]

    def panel(self) -> Panel:
        now_s = time.monotonic()
        verdict = self.summary or (self.verdicts[-1] if self.verdicts else None)
        said, quality = self._words(verdict)
        # An old verdict must never pass for the present one.
        if not self.summary and now_s - self._heard_s > STALE_S:
            detail = f"No data has arrived for {now_s - self._heard_s:.0f} s: check the front end."
            verdict, said, quality = None, Headline("stale", "No data", detail), "none"
        measured = self._measured(verdict)
        minutes, seconds = divmod(int(self._time_s), 60)
        return Panel(
            said,
            quality,
            tone_of(pattern_key(verdict.to_dict())) if verdict and not verdict.st_elevation else "",
            verdict.heart_rate_bpm if verdict else None,
            verdict.probability if verdict else None,
            self._st_words(measured),
            intervals(measured.findings) if measured else "",
            f"{minutes // 60}:{minutes % 60:02}:{seconds:02}",
            self._gap_count,
            self._status if now_s - self._status_s < _STATUS_S else "",
            self.summary is not None,
        )

    def _words(self, verdict: Verdict | Summary | None) -> tuple[Headline, str]:
        if verdict is None:
            return _LISTENING, "settling"
        reading = verdict.to_dict() | {"leads": self.session.format.leads, "notes": self.notes}
        reading["st_episodes"] = self._st_episodes(whole=isinstance(verdict, Summary))
        said = headline_of(reading)
        if said.tone == UNREADABLE and verdict.cause == "too-short" and not self.summary:
            return _LISTENING, "settling"
        if shown_cause(reading) != verdict.cause:
            return said, "no steady beat"
        return said, cause_words(verdict.cause) if verdict.cause else "good"

    def _st_episodes(self, whole: bool) -> list[dict[str, Any]]:
        """An open episode was sent at its alert. Its leads and its peak have grown since."""
        episodes = []
        for event in (each for each in self.episodes if each.event == "st-episode"):
            if whole:
                episodes.append(event.findings)
            elif event.end_s is None:
                since = (each for each in self.measurements if each.time_s >= event.time_s)
                levels = [uv for each in since for uv in st_changes_uv(each).values()]
                peak_uv = max([event.peak_uv or 0, *levels], key=abs)
                leads = self.verdicts[-1].st_change
                episodes.append(event.findings | {"peak_uv": peak_uv, "leads": leads})
        return episodes

    def _measured(self, verdict: Verdict | Summary | None) -> Event | None:
        latest = self.measurements[-1] if self.measurements else None
        return (
            latest if verdict and latest and verdict.time_s - latest.time_s < _MEASURED_S else None
        )

    def _st_words(self, measured: Event | None) -> str:
        """The lead that is furthest from its reference."""
        if not self.session.format.scale_known:
            return "needs a known scale"
        if not measured:
            return "not measured"
        for lead, uv in st_changes_uv(measured).items():
            return f"{millivolts(uv)} in {lead}"
        levels = (measured.measurements["st_uv"] or {}).values()
        return "learning the reference" if any(uv is not None for uv in levels) else "not measured"


class SceneSink:
    """The part of a Sink that the views share."""

    scene: Scene | None = None
    notes: Sequence[str] = ()

    def start(self, session: Session) -> None:
        self.scene = Scene(session, self.notes)

    def samples(self, start: int, block_uv: Samples) -> None:
        if self.scene:
            self.scene.samples(start, block_uv)

    def event(self, event: Event) -> None:
        if self.scene:
            self.scene.event(event)
