"""A microcontroller that runs the signal path itself, and sends events instead of samples."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beatwise.device.event_reader import EventReader
from beatwise.device.events import Event, Status, Verdict
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import Decoder, frame
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.samples import RATE_HZ
from beatwise.kernels.spec import probability_of

# A board sends a verdict every second.
_SILENCE_S = 5.0
_MAX_TICK = 1 << 48


@dataclass(frozen=True)
class _Raw(Event):
    """A `bw_event` on its way from the reading thread."""

    raw: Any


def _raw(**fields: Any) -> _Raw:
    raw = ffi.new("bw_event *", fields)
    return _Raw(raw.tick / RATE_HZ, raw)


class Board:
    """`read` belongs to the source's thread. `accept` and `finish` stand in for the Pipeline."""

    def __init__(self, decoder: frame.Decoder) -> None:
        assert decoder.board is not None
        self._decoder = decoder
        self._model = model = decoder.board
        source = model.format
        self.format = SignalFormat(
            source.rate_hz, source.leads, source.scale_known, source.highpass_hz
        )
        thresholds = [round(probability_of(score), 4) for score in model.thresholds]
        self.model_name = model.name
        self.threshold = thresholds[0]
        self.ended = False
        self.time_s = 0.0
        self._heard_s: float | None = None
        self._tick = self._offset = 0
        self._silent_since: int | None = None
        self._reader = EventReader(model.name, model.classes, thresholds)
        self._summary: Event | None = None
        self._verdict: Verdict | None = None
        self._reasons: Counter[int] = Counter()
        self._scores = np.zeros(lib.BW_MAX_OUTPUTS, np.int64)
        self._scored = 0

    @classmethod
    def behind(cls, decoder: Decoder) -> "Board | None":
        """The board, if what has been decoded so far comes from one."""
        return cls(decoder) if isinstance(decoder, frame.Decoder) and decoder.board else None

    def read(self, now_s: float) -> list[Event]:
        """What the decoder has gathered, on one time line whatever the board's resets."""
        events: list[Event] = []
        if self._decoder.board != self._model:
            self.ended = True
            return [Status(0.0, "the board now runs another model: start again", {"warning": True})]
        if self._heard_s is None or self._decoder.events:
            self._heard_s = now_s
        while self._decoder.events and not self.ended:
            item = self._decoder.events.popleft()
            raw = item.event
            if item.lost:
                message = f"{item.lost} of the board's events were lost on the wire"
                events.append(Status(0.0, message, {"lost_events": item.lost}))
            if raw.tick > _MAX_TICK:
                continue
            if item.restarted or self._silent_since is not None:
                self._offset = max(self._offset, self._tick - raw.tick)
            if item.restarted:
                events.append(Status(0.0, "the board has restarted"))
            raw.tick += self._offset
            self._tick = max(self._tick, raw.tick)
            if self._silent_since is not None:
                ticks = min(self._tick - self._silent_since, 0xFFFFFFFF)
                events.append(_raw(kind=lib.BW_EVENT_RESUME, tick=self._tick, gap_ticks=ticks))
                self._silent_since = None
            events.append(_Raw(raw.tick / RATE_HZ, raw))
            self.ended = raw.kind == lib.BW_EVENT_SUMMARY
        return events + self._silence(now_s)

    def _silence(self, now_s: float) -> list[Event]:
        """The last verdict must not be left standing for a board that has stopped talking."""
        assert self._heard_s is not None
        events: list[Event] = []
        if self._silent_since is None and now_s - self._heard_s > _SILENCE_S:
            self._silent_since = self._tick
            events.append(_raw(kind=lib.BW_EVENT_GAP, tick=self._tick, reason=lib.BW_REASON_GAP))
        while self._silent_since is not None and now_s - self._heard_s >= 1:
            self._heard_s += 1
            self._tick += RATE_HZ
            events.append(
                _raw(kind=lib.BW_EVENT_VERDICT, tick=self._tick, reason=lib.BW_REASON_GAP)
            )
        return events

    def accept(self, item: Event, limit_s: float | None) -> list[Event]:
        assert isinstance(item, _Raw)
        self.time_s = max(self.time_s, item.time_s)
        if limit_s is not None and self.time_s > limit_s:
            self.time_s = limit_s
            return []
        raw, event = item.raw, self._reader(item.raw)
        if raw.kind == lib.BW_EVENT_SUMMARY:
            self._summary = event
            return []
        if isinstance(event, Verdict):
            # The board cannot know what was shown while it could not be heard.
            last = self._verdict
            changed = not last or (last.verdict, last.cause) != (event.verdict, event.cause)
            event = self._verdict = replace(event, changed=changed or event.changed)
            if event.probability is None:
                self._reasons[raw.reason or lib.BW_REASON_TOO_SHORT] += 1
            else:
                self._scores += list(raw.scores)
                self._scored += 1
        return [event]

    def finish(self) -> list[Event]:
        """The board's own summary, or failing that the mean of its readable verdicts."""
        if self._summary:
            return [self._summary]
        reason = max(self._reasons, key=self._reasons.__getitem__, default=lib.BW_REASON_TOO_SHORT)
        fields: dict[str, Any] = {"reason": reason}
        # As in the core, a few readable seconds amid hours of noise count for nothing.
        if self._scored and self._scored >= min(60, self._reasons[lib.BW_REASON_NOISE] // 10):
            scores = (self._scores // self._scored).tolist()
            infarct = scores[0] >= self._model.thresholds[0]
            verdict = lib.BW_INFARCT_PATTERN if infarct else lib.BW_NO_INFARCT_PATTERN
            fields = {"scores": scores, "verdict": verdict}
        tick = round(self.time_s * RATE_HZ)
        return [self._reader(_raw(kind=lib.BW_EVENT_SUMMARY, tick=tick, **fields).raw)]
