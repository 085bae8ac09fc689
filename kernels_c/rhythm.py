"""Beat kinds and rhythm as arrays: of a signal with no lead name or model, or of beat times."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatwise.errors import InputError
from beatwise.kernels._core import ffi, lib

from .findings import CARRIED, read_findings, unknown_names
from .samples import RATE_HZ, to_microvolts
from .stream import Stream

NO_KIND = -1
# A `bw_beat_features`.
FEATURES = np.dtype(
    [
        ("kind", np.int16, lib.BW_KIND_FEATURES),
        ("irregular", np.int16, lib.BW_IRREGULAR_FEATURES),
        ("hasty", np.int16),
    ]
)
_LONGEST_S = 1e9
_KIND, _CHAOTIC = (
    next(each.row for each in CARRIED[event] if each.key == key)
    for event, key in ((lib.BW_EVENT_BEAT, "kind"), (lib.BW_EVENT_VERDICT, "maybe_chaotic"))
)


class Episode(NamedTuple):
    kind: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Rhythm:
    """`kinds` holds a `bw_beat_kind` or NO_KIND for each beat; `summary` the summary's findings."""

    time_s: NDArray[np.float64]
    kinds: NDArray[np.int64]
    features: NDArray[np.void]
    episodes: list[Episode]
    chaotic_s: list[float]  # the ends of the seconds that could be a chaotic rhythm
    summary: dict[str, Any]
    duration_s: float

    def spans(self, kind: str) -> list[tuple[float, float]]:
        return [(each.start_s, each.end_s) for each in self.episodes if each.kind == kind]


def _collect(events: Iterable[Any], features: NDArray[np.void], ticks: list[int]) -> Rhythm:
    """`ticks` are those of the beats that have no events."""
    kinds = [lib.BW_BEAT_NORMAL] * len(ticks)
    episodes, chaotic_s, summary, end = [], [], {}, 0
    for event in events:
        if event.kind == lib.BW_EVENT_BEAT:
            found = ffi.addressof(event.found)
            known = lib.bw_finding_is_known(found, _KIND)
            ticks.append(event.tick)
            kinds.append(lib.bw_finding_get(found, _KIND, 0) if known else NO_KIND)
        elif event.kind == lib.BW_EVENT_VERDICT:
            if lib.bw_finding_get(ffi.addressof(event.found), _CHAOTIC, 0):
                chaotic_s.append(event.tick / RATE_HZ)
        elif event.kind == lib.BW_EVENT_RHYTHM_EPISODE:
            episode = Episode(**read_findings(event, ()))
            if episode.end_s is not None:
                episodes.append(episode)
        elif event.kind == lib.BW_EVENT_SUMMARY:
            summary, end = read_findings(event, ()), event.tick
    episodes.sort(key=lambda each: each.start_s)
    return Rhythm(
        np.array(ticks) / RATE_HZ,
        np.array(kinds, np.int64),
        features[: len(ticks)].copy(),
        episodes,
        chaotic_s,
        summary,
        end / RATE_HZ,
    )


def rhythm_of_signal(signal_mv: ArrayLike, rate_hz: float) -> Rhythm:
    """Run the device's own path over (samples,) or (samples, channels)."""
    signal_uv = to_microvolts(signal_mv)
    if signal_uv.ndim == 1:
        signal_uv = signal_uv[:, None]
    channels = signal_uv.shape[1]
    stream = Stream(rate_hz, unknown_names(channels), measure=channels > 1)
    most_beats = int(len(signal_uv) / rate_hz * RATE_HZ / lib.BW_DETECTOR_MIN_RR) + 2
    features = np.zeros(most_beats, FEATURES)
    stream.trace(ffi.from_buffer("bw_beat_features[]", features))
    events = chain.from_iterable(step() for step in (lambda: stream.push(signal_uv), stream.finish))
    return _collect(events, features, [])


def rhythm_of_beats(time_s: ArrayLike) -> Rhythm:
    """The rhythm of R peaks at these times, all taken as normal beats."""
    times = np.asarray(time_s, np.float64)
    if times.ndim != 1 or not np.all(np.diff(times, prepend=0, append=_LONGEST_S) >= 0):
        raise InputError("beat times are a list of seconds from 0 on, in rising order: sort them")
    ticks = np.rint(times * RATE_HZ).astype(np.uint64)
    features = np.zeros(len(ticks), FEATURES)

    def run(capacity: int) -> tuple[Any, Any]:
        events = ffi.new("bw_event[]", capacity)
        queue = ffi.new("bw_queue *", [events, capacity])
        lib.bw_rhythm_of_beats(
            ffi.from_buffer("uint64_t[]", ticks),
            len(ticks),
            ffi.from_buffer("bw_beat_features[]", features),
            ffi.addressof(lib, "bw_queue_add"),
            queue,
        )
        return events, queue

    # A first run with no room counts the events.
    events, _ = run(run(0)[1].dropped)
    return _collect(events, features, ticks.tolist())
