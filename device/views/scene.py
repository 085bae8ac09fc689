"""What both views show, in the same words: kept up by the monitor, read by whoever draws."""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace

from beatwise.device.events import INFARCT, NO_INFARCT, Beat, Event, Gap, Status, Summary, Verdict
from beatwise.device.live.sink import Session
from beatwise.kernels.samples import RATE_HZ, Samples

from .trace import Trace

STALE_S = 2.5
TREND_S = 600
_STATUS_S = 30
_RHYTHM_LEADS = ("II", "V2", "V5", "aVF", "I")
_QUALITY = {
    "too-short": "settling",
    "few-beats": "few beats",
    "flat": "flat line",
    "noise": "noisy",
    "unknown-lead": "lead unknown",
    "unknown-scale": "scale unknown",
    "passband": "over-filtered",
}


@dataclass(frozen=True)
class Panel:
    """Everything but the signal. `state` is infarct, clear, unreadable, waiting or stale."""

    state: str
    headline: str
    detail: str
    quality: str
    heart_rate_bpm: float | None
    probability: float | None
    clock: str
    gaps: int
    status: str
    ended: bool


def _words(verdict: Verdict | Summary | None) -> tuple[str, str, str, str]:
    if verdict is None:
        return "waiting", "Listening", "A verdict needs a few seconds of signal.", "settling"
    if verdict.verdict == INFARCT:
        site = f"Likely site: {verdict.site}. " if verdict.site else ""
        detail = f"{site}The beats resemble those of an infarct, which may be an old one."
        return "infarct", "Infarct pattern", detail, "good"
    if verdict.verdict == NO_INFARCT:
        return "clear", "No infarct pattern", "This does not rule out heart disease.", "good"
    cause, reason = verdict.cause or "unreadable", verdict.reason or ""
    quality = _QUALITY.get(cause, cause.replace("-", " "))
    if cause == "too-short" and isinstance(verdict, Verdict):
        return _words(None)
    return "unreadable", "Unreadable", reason[:1].upper() + reason[1:], quality


class Scene:
    """Hold `lock` while reading. Its memory is bounded, however long the session."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.lock = threading.Lock()
        self.trace: Trace | None = None
        self.beats: deque[Beat] = deque(maxlen=100)
        self.verdicts: deque[Verdict] = deque(maxlen=TREND_S)
        self.gaps: deque[Gap] = deque(maxlen=100)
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

    def tell(self, message: str) -> None:
        with self.lock:
            self._status, self._status_s = message, time.monotonic()

    def head(self) -> int:
        """The tick that the sweep has reached. Between events it runs on by the clock."""
        if self.trace:
            return self.trace.head
        return round((self._time_s + min(1, time.monotonic() - self._event_s)) * RATE_HZ)

    def mark(self, beat: Beat) -> str:
        if beat.probability is None:
            return "unclassified"
        threshold = 0.5 if self.session.threshold is None else self.session.threshold
        return "infarct" if beat.probability >= threshold else "clear"

    def channels_by_interest(self) -> list[int]:
        leads = self.session.format.leads
        first = [leads.index(lead) for lead in _RHYTHM_LEADS if lead in leads]
        return first + [channel for channel in range(len(leads)) if channel not in first]

    def panel(self) -> Panel:
        now_s = time.monotonic()
        verdict = self.summary or (self.verdicts[-1] if self.verdicts else None)
        words = _words(verdict)
        # An old verdict must never pass for the present one.
        if not self.summary and now_s - self._heard_s > STALE_S:
            detail = f"Nothing has come for {now_s - self._heard_s:.0f} s: check the front end."
            verdict, words = None, ("stale", "No data", detail, "none")
        minutes, seconds = divmod(int(self._time_s), 60)
        return Panel(
            *words,
            verdict.heart_rate_bpm if verdict else None,
            verdict.probability if verdict else None,
            f"{minutes // 60}:{minutes % 60:02}:{seconds:02}",
            self._gap_count,
            self._status if now_s - self._status_s < _STATUS_S else "",
            self.summary is not None,
        )


class SceneSink:
    """The part of a Sink that the views share."""

    scene: Scene | None = None

    def start(self, session: Session) -> None:
        self.scene = Scene(session)

    def samples(self, start: int, block_uv: Samples) -> None:
        if self.scene:
            self.scene.samples(start, block_uv)

    def event(self, event: Event) -> None:
        if self.scene:
            self.scene.event(event)
