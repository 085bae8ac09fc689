"""The part of a recording that --start and --end choose."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from beatwise.device.analysis import Analysis
from beatwise.device.events import Verdict
from beatwise.device.formatting import moment
from beatwise.device.headlines import pattern_key, urgent_keys
from beatwise.errors import InputError
from beatwise.kernels.samples import Samples

from .recording import Recording

_MOMENTS = ("time_s", "start_s", "alert_s", "end_s")
_ROLLING = ("verdict", "measurement")


@dataclass(frozen=True)
class Span:
    start_s: float = 0.0
    end_s: float | None = None

    def __post_init__(self) -> None:
        if not math.isfinite(self.start_s + (self.end_s or 0)):
            raise InputError("--start or --end is too large: give a time within the file")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise InputError(
                f"--end ({self.end_s:g} s) is not after --start ({self.start_s:g} s): both count "
                "from the start of the file"
            )

    def cut(self, recording: Recording) -> Recording:
        if self == Span():
            return recording
        length_s = recording.samples / recording.format.rate_hz
        if self.start_s and self.start_s >= length_s:
            raise InputError(f"the recording ends at {moment(length_s)}: give an earlier --start")
        end_s = min(self.end_s or length_s, length_s)
        note = f"Only {moment(self.start_s)} to {moment(end_s)} of the file is analysed."
        return replace(_part(recording, self.start_s, end_s), notes=(*recording.notes, note))

    def with_st_of(self, part: Analysis, through: Analysis) -> Analysis:
        """The span's analysis, with the ST change that a run from the start of the file found.

        A span that begins in an episode would take that for its reference.
        """
        episodes = [
            _moved(each, -self.start_s)
            for each in through.st_episodes
            if (each["end_s"] or math.inf) > self.start_s
        ]
        leads = list(dict.fromkeys(lead for each in episodes for lead in each["leads"]))
        findings = part.findings | {"st_episodes": episodes}
        findings["st_change"] = None if through.st_change is None else leads
        chaotic = "noise-or-chaotic" if part.maybe_chaotic else None
        calm = chaotic or pattern_key(findings | {"verdict": part.verdict})
        findings["headline"] = next(iter(urgent_keys(findings)), calm)
        # Verdicts that repeat are left out, so the last one before the span still stands in it.
        before = [e for e in through.events if isinstance(e, Verdict) and e.time_s <= self.start_s]
        rolling = [
            replace(event, time_s=max(0.0, event.time_s - self.start_s))
            for event in (*before[-1:], *(e for e in through.events if e.time_s > self.start_s))
            if event.event in _ROLLING
        ]
        own = [event for event in part.events if event.event not in (*_ROLLING, "st-episode")]
        events = sorted(rolling + own, key=lambda event: event.time_s)
        return replace(part, findings=findings, events=events)


def in_file_time(values: dict[str, Any], start_s: float) -> dict[str, Any]:
    """The keys of `analyze --json` for a span, with each beat and episode moved by its start."""
    lists = (key for key in ("beats", "st_episodes", "rhythm_episodes") if key in values)
    return values | {
        key: [_moved(item, start_s) for item in values[key]] for key in lists if start_s
    }


def _moved(item: dict[str, Any], by_s: float) -> dict[str, Any]:
    known = (key for key in _MOMENTS if item.get(key) is not None)
    return item | {key: round(item[key] + by_s, 6) for key in known}


def _part(recording: Recording, start_s: float, end_s: float) -> Recording:
    first, stop = (round(time_s * recording.format.rate_hz) for time_s in (start_s, end_s))

    def blocks() -> Iterator[Samples]:
        at = 0
        for block in recording.blocks():
            if at + len(block) > first:
                yield block[max(0, first - at) : stop - at]
            at += len(block)
            if at >= stop:
                return

    return replace(recording, samples=stop - first, blocks=blocks)
