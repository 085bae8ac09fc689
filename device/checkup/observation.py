"""Some seconds of a live source, with the facts of how they arrived."""

import contextlib
import time
from dataclasses import dataclass, replace

import numpy as np

from beatwise.device.events import Event, Status
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.interface import RemoteAnalysis, Source
from beatwise.device.sources.rate_meter import RateMeter
from beatwise.kernels.samples import LEAD_OFF, Samples

WATCH_S = 15
_LEAST_TIMED_S = 1.0


@dataclass(frozen=True)
class Observation:
    """`arrival_hz` is how fast the samples came by this computer's clock, if that was steady.

    A status has the time of the signal before it. A board that runs the signal path itself gives
    no samples, but `events` that end in a Summary.
    """

    format: SignalFormat
    samples_uv: Samples
    arrival_hz: float | None = None
    statuses: tuple[Status, ...] = ()
    events: tuple[Event, ...] = ()


def observe(source: Source, timed: bool) -> Observation:
    """Open the source, read WATCH_S of signal, and close it. A recording is not `timed`."""
    format = source.open()
    board: RemoteAnalysis | None = getattr(source, "board", None)
    blocks = [np.zeros((0, len(format.leads)), np.int32)]
    statuses: list[Status] = []
    events: list[Event] = []
    meter, seconds, until_s = RateMeter(), 0.0, time.monotonic() + 3 * WATCH_S
    with contextlib.closing(source):
        while seconds < WATCH_S and time.monotonic() < until_s:
            item = source.read()
            if item is None:
                break
            if isinstance(item, Status):
                statuses.append(replace(item, time_s=seconds))
                if "measured_hz" in (item.details or ()):
                    # The source retimes what follows, which does not fit with what came before.
                    blocks, meter, seconds = blocks[:1], RateMeter(), 0.0
            elif isinstance(item, Event):
                assert board
                events += board.accept(item, None)
                # A board that does not restart may have been running for hours.
                seconds = board.time_s - events[0].time_s if events else 0.0
            elif len(item):
                blocks.append(item[: round(WATCH_S * format.rate_hz)])
                seconds += len(item) / format.rate_hz
                meter.add(len(item), time.monotonic())
                # The source may time these by our own clock, which would then agree with itself.
                if (item == LEAD_OFF).any() or getattr(source, "stalled", False):
                    meter = RateMeter()
    events += board.finish() if board else []
    arrival_hz = meter.rate_hz() if timed and meter.span_s >= _LEAST_TIMED_S else None
    return Observation(format, np.concatenate(blocks), arrival_hz, tuple(statuses), tuple(events))
