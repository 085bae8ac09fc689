"""A microcontroller that runs the signal path itself, and sends events instead of samples."""

from dataclasses import dataclass, replace
from typing import Any

from beatwise.device.event_reader import EventReader, Labels
from beatwise.device.events import Event, Status, Verdict
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import Decoder, frame
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.findings import delay_event, unknown_names
from beatwise.kernels.frame import EventFrame
from beatwise.kernels.samples import RATE_HZ, allocate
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
        self._reader = EventReader(
            unknown_names(len(source.leads)), Labels(model.name, model.classes, thresholds)
        )
        self._verdict: Verdict | None = None
        self._own_summary: Any = None
        self._memory = allocate(lib.bw_summary_size())
        self._rr_counts = ffi.new("uint32_t[]", lib.BW_RR_COUNTS)
        self._summary = lib.bw_summary_init(self._memory, model.thresholds[0], self._rr_counts)

    @classmethod
    def behind(cls, decoder: Decoder) -> "Board | None":
        """The board, if what has been decoded so far comes from one."""
        return cls(decoder) if isinstance(decoder, frame.Decoder) and decoder.board else None

    @property
    def silent(self) -> bool:
        return self._silent_since is not None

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
                message = f"{item.lost} of the board's events were lost in transmission"
                events.append(Status(0.0, message, {"lost_events": item.lost}))
            if raw.tick > _MAX_TICK:
                continue
            restarted = isinstance(item, EventFrame) and item.restarted
            if restarted or self._silent_since is not None:
                self._offset = max(self._offset, self._tick - raw.tick)
            if restarted:
                events.append(Status(0.0, "the board has restarted"))
            delay_event(raw, self._offset)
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
        if item.raw.kind == lib.BW_EVENT_SUMMARY:
            self._own_summary = item.raw
            return []
        lib.bw_summary_add(self._summary, item.raw)
        event = self._reader(item.raw)
        if isinstance(event, Verdict):
            # The board cannot know what was shown while it could not be heard.
            last = self._verdict
            changed = not last or (last.verdict, last.cause) != (event.verdict, event.cause)
            event = self._verdict = replace(event, changed=changed or event.changed)
        return [event]

    def finish(self) -> list[Event]:
        """The board's own verdict if it sent a summary, and the totals of what was heard."""
        summary = self._own_summary
        if summary is None:
            summary = _raw(kind=lib.BW_EVENT_SUMMARY, tick=round(self.time_s * RATE_HZ)).raw
            lib.bw_summary_decide(self._summary, summary)
        lib.bw_summary_total(self._summary, summary)
        return [self._reader(summary)]
