"""The events of a whole recording, kept as the core's bytes until someone reads them."""

from collections import deque
from threading import Lock
from typing import Any

import numpy as np

from beatwise.kernels._core import ffi, lib
from beatwise.kernels.findings import EVENT_NAMES

from .event_reader import EventReader
from .events import Event, Verdict

_EVENT_BYTES = ffi.sizeof("bw_event")
_KIND, _CHANGED, _FOUND = (ffi.offsetof("bw_event", name) for name in ("kind", "changed", "found"))


def _structs(rows: Any) -> Any:
    return ffi.from_buffer("bw_event[]", rows)


def _differ(rows: Any) -> Any:
    """For each row, whether its findings are not the same bytes as those of the row before."""
    found = rows[:, _FOUND:].view(np.uint64)
    differ = np.ones(len(rows), bool)
    differ[1:] = (found[1:] != found[:-1]).any(axis=1)
    return differ


class _Beats:
    """Findings take most of an event's bytes, and most beats have those of the one before."""

    def __init__(self, rows: Any) -> None:
        self._heads, self._differ = rows[:, :_FOUND].copy(), _differ(rows)
        self._found = rows[self._differ, _FOUND:]

    def rows(self) -> Any:
        return np.hstack([self._heads, self._found[self._differ.cumsum() - 1]])


class EventStore:
    """Holds all but the verdicts that say nothing new. Add every event before reading any."""

    def __init__(self, read: EventReader) -> None:
        self._read = read
        self._kinds = bytearray()
        self._beats: deque[_Beats] = deque()
        self._read_beats: list[Event] = []
        self._lock = Lock()
        self._others: list[Any] = []

    def add(self, events: Any) -> None:
        """Copy from an array of `bw_event`."""
        rows = np.frombuffer(ffi.buffer(events), np.uint8).reshape(-1, _EVENT_BYTES)
        kinds = rows[:, _KIND].copy()
        beats, verdicts = kinds == lib.BW_EVENT_BEAT, kinds == lib.BW_EVENT_VERDICT
        # Most repeats are the same bytes. `events` drops the few that are left.
        kept = ~verdicts
        kept[verdicts] = _differ(rows[verdicts]) | (rows[verdicts, _CHANGED] != 0)
        self._kinds += kinds[kept].tobytes()
        self._beats.append(_Beats(rows[beats]))
        self._others.append(rows[kept & ~beats])

    def select(self, names: list[str]) -> list[Event]:
        """The events of these kinds, other than beats."""
        wanted = np.zeros(256, bool)
        wanted[[EVENT_NAMES.index(name) for name in names]] = True
        rows = np.concatenate([each[wanted[each[:, _KIND]]] for each in self._others])
        return list(map(self._read, _structs(rows)))

    def _all_beats(self) -> list[Event]:
        """Each piece is let go once it is read, so that memory never holds both forms."""
        with self._lock:
            while self._beats:
                self._read_beats += list(map(self._read, _structs(self._beats[0].rows())))
                self._beats.popleft()
        return self._read_beats

    def beats(self) -> list[Event]:
        return self._all_beats().copy()

    def events(self) -> list[Event]:
        beats = iter(self._all_beats())
        others = (self._read(raw) for rows in self._others for raw in _structs(rows))
        events: list[Event] = []
        said: dict[str, Any] = {}
        for kind in self._kinds:
            event = next(beats if kind == lib.BW_EVENT_BEAT else others)
            if isinstance(event, Verdict):
                if not event.changed and event.findings == said:
                    continue
                said = event.findings
            events.append(event)
        return events
