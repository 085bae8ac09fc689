"""The latest raw signal and its events, for the page to compare beats in and to save."""

import csv
import io
import re
from collections import deque
from dataclasses import dataclass

import numpy as np

from beatwise.device.events import Beat, Event
from beatwise.device.excerpt import read_excerpts
from beatwise.device.headlines import kind_of
from beatwise.device.median_beat import MedianBeat, is_at_reference, median_beat
from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import MISSING, Samples, to_millivolts

KEPT_S = 60
_MOST_EVENTS = 2000
# ST has begun to move some time before the core's average shows it: so many measurements.
_REFERENCE_LAG = 4


@dataclass(frozen=True)
class Clip:
    """`block_uv` begins at `start_s` of the session, on whose clock the events are."""

    format: SignalFormat
    start_s: float
    block_uv: Samples
    events: list[Event]

    @property
    def duration_s(self) -> float:
        return len(self.block_uv) / self.format.rate_hz

    def median_beat(self) -> MedianBeat | None:
        [excerpt] = read_excerpts(self.format, [self.block_uv], [(0, self.duration_s)])
        beats = [e for e in self.events if isinstance(e, Beat) and kind_of(e) == "normal"]
        return median_beat(excerpt, np.array([beat.time_s - self.start_s for beat in beats]))

    def as_csv(self) -> bytes:
        """In a form that `analyze` reads back without flags. A gap is empty cells."""
        unit = " (mV)" if self.format.scale_known else ""
        # A spreadsheet would run a name that starts like a formula.
        names = [re.sub(r"^\W+|[^\w .+-]", "_", lead) + unit for lead in self.format.leads]
        values = to_millivolts(self.block_uv) if unit else to_millivolts(self.block_uv) * 1000
        cell = "{:.3f}" if unit else "{:.0f}"
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["time (s)", *names])
        for index, row in enumerate(values):
            cells = ("" if np.isnan(value) else cell.format(value) for value in row.tolist())
            writer.writerow([f"{self.start_s + index / self.format.rate_hz:.6f}", *cells])
        return text.getvalue().encode()


class LastMinute:
    """Its memory is bounded, however long the session."""

    def __init__(self, format: SignalFormat) -> None:
        self._format = format
        self._ring = np.full((round(KEPT_S * format.rate_hz), len(format.leads)), MISSING, np.int32)
        self._end = 0
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)

    def samples(self, start: int, block_uv: Samples) -> None:
        size, stop = len(self._ring), start + len(block_uv)
        self._ring[np.arange(max(self._end, start - size), start) % size] = MISSING
        self._ring[np.arange(start, stop)[-size:] % size] = block_uv[-size:]
        self._end = stop

    def event(self, event: Event) -> None:
        self._events.append(event)

    def clip(self, seconds: float = KEPT_S) -> Clip | None:
        """None until there are samples, which some boards never send."""
        if not self._end:
            return None
        first = max(0, self._end - round(seconds * self._format.rate_hz))
        start_s = first / self._format.rate_hz
        block_uv = self._ring[np.arange(first, self._end) % len(self._ring)]
        return Clip(
            self._format, start_s, block_uv, [e for e in self._events if e.time_s >= start_s]
        )


class Comparison:
    """The median beat now, and the last one from when ST was at its reference."""

    def __init__(self) -> None:
        self.reference: MedianBeat | None = None
        self.present: MedianBeat | None = None
        self._calm: deque[MedianBeat] = deque(maxlen=_REFERENCE_LAG)

    def update(self, measurement: Event, clip: Clip, in_episode: bool) -> None:
        self.present = clip.median_beat()
        if self.present and not in_episode and is_at_reference(measurement):
            self._calm.append(self.present)
            self.reference = self._calm[0]
