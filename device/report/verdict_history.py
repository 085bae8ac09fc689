"""The history of a recording: its beats and verdicts, and which stretches to show."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.device.analysis import Analysis
from beatwise.device.events import Event, Gap, Verdict
from beatwise.device.excerpt import Excerpt, Floats
from beatwise.device.formatting import moment
from beatwise.device.headlines import NO_PATTERN_CAUSES, headline_key, kind_of, shown_cause
from beatwise.device.median_beat import COMPARED_S, is_at_reference, st_changes_uv

STRIP_S = 10
_SOUND = (None, *NO_PATTERN_CAUSES)


@dataclass(frozen=True)
class Stretch:
    """`name` is a headline, or the cause of an unreadable signal."""

    start_s: float
    end_s: float
    name: str | None

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s


class VerdictHistory:
    """The beats as arrays, with NaN for what is unknown, and the rolling verdict as stretches."""

    def __init__(self, analysis: Analysis, start_s: float = 0.0) -> None:
        beats = analysis.beats
        self.start_s = start_s
        self.duration_s = analysis.duration_s
        self.time_s = np.array([beat.time_s for beat in beats], float)
        self.probability = np.array([beat.probability for beat in beats], float)
        self.sound = np.array([beat.cause in _SOUND for beat in beats], bool)
        self._kinds = np.array([kind_of(beat) for beat in beats], str)
        self.normal_s = self.time_s[self.sound & (self._kinds == "normal")]
        rr_s = np.array([beat.rr_s for beat in beats], float)
        self.bpm = np.where(self._kinds == "noise", np.nan, 60 / rr_s)
        self.measurements = [event for event in analysis.events if event.event == "measurement"]
        self.st_episodes, self.rhythm_episodes = analysis.st_episodes, analysis.rhythm_episodes
        self.gaps = [event for event in analysis.events if isinstance(event, Gap)]
        self._verdicts = [event for event in analysis.events if isinstance(event, Verdict)]
        self.headlines = self._stretches(lambda verdict: headline_key(verdict.to_dict()))
        causes = self._stretches(lambda verdict: shown_cause(verdict.to_dict()))
        # The first seconds are too few for any verdict, so they go with what follows them.
        if len(causes) > 1 and causes[0].name == "too-short":
            causes = [replace(causes[1], start_s=0.0), *causes[2:]]
        self.unreadable = [stretch for stretch in causes if stretch.name not in _SOUND]
        self._overall, self._threshold = analysis.probability, analysis.threshold or 0.5

    def _stretches(self, name_of: Callable[[Verdict], str | None]) -> list[Stretch]:
        """Each verdict is about the second that it ends."""
        firsts = [(name, next(run)) for name, run in groupby(self._verdicts, name_of)]
        edges = [max(0.0, np.ceil(verdict.time_s) - 1) for _, verdict in firsts] + [self.duration_s]
        return [
            Stretch(*span, name) for (name, _), span in zip(firsts, pairwise(edges), strict=True)
        ]

    def clock(self, time_s: float) -> str:
        return moment(self.start_s + time_s + 1e-6)

    def fitted(self, start_s: float, length_s: float = STRIP_S) -> float:
        """The nearest whole second from which there is that much signal."""
        return float(max(0, int(min(start_s, self.duration_s - length_s))))

    def end_of(self, episode: dict[str, float | None]) -> float:
        return self.duration_s if episode["end_s"] is None else episode["end_s"]

    def beats_within(self, start_s: float, end_s: float) -> list[tuple[float, str]]:
        within = slice(*np.searchsorted(self.time_s, [start_s, end_s]))
        return list(zip(self.time_s[within].tolist(), self._kinds[within].tolist(), strict=True))

    def unreadable_within(self, start_s: float, end_s: float) -> list[Stretch]:
        return [each for each in self.unreadable if each.start_s < end_s and each.end_s > start_s]

    def longest_episode_s(self, kind: str) -> float | None:
        """When the longest rhythm episode of this kind begins."""
        episodes = (each for each in self.rhythm_episodes if each["kind"] == kind)
        longest = max(episodes, key=lambda each: self.end_of(each) - each["start_s"], default=None)
        return float(longest["start_s"]) if longest else None

    def measured_in(self, excerpt: Excerpt) -> dict[str, Any] | None:
        within = [e for e in self.measurements if excerpt.start_s < e.time_s <= excerpt.end_s]
        return within[-1].measurements if within else None

    def largest_change_uv(self) -> dict[str, int]:
        peak = self._peak()
        return st_changes_uv(peak) if peak else {}

    def compared_s(self) -> list[float]:
        """When the beats of the largest ST change end; then those of its reference, if any do."""
        if not self.st_episodes:
            return []
        peak = self._peak()
        # A spot check can be over before its first measurement of a change.
        peak_s = peak.time_s if peak else self.duration_s
        began_s = max((e["start_s"] for e in self.st_episodes if e["start_s"] <= peak_s), default=0)
        calm_s = [
            each.time_s
            for each in self.measurements
            if each.time_s < began_s - COMPARED_S and is_at_reference(each)
        ]
        return [peak_s, *calm_s[-1:]]

    def _peak(self) -> Event | None:
        """The measurement of the largest change, in the episode with the largest peak."""
        if not self.st_episodes:
            return None
        episode = max(self.st_episodes, key=lambda each: abs(each["peak_uv"] or 0))
        within = (
            e for e in self.measurements if episode["start_s"] <= e.time_s <= self.end_of(episode)
        )
        sizes = [(max(map(abs, uv.values())), e) for e in within if (uv := st_changes_uv(e))]
        return max(reversed(sizes), key=lambda each: each[0])[1] if sizes else None

    def typical_start_s(self, length_s: float) -> float:
        """Among the stretches full of sound beats that bear the verdict out, the middling one."""
        starts, sound, probability = self._survey(length_s)
        usable = (sound >= 0.98 * sound.max()) & np.isfinite(probability)
        if self._overall is None or not usable.any():
            return float(starts[sound.argmax()])
        agree = usable & ((probability >= self._threshold) == (self._overall >= self._threshold))
        usable = agree if agree.any() else usable
        distance = np.abs(probability - np.median(probability[usable])).round(2)
        return float(starts[np.argmin(np.where(usable, distance, np.inf))])

    def highest_start_s(self) -> float | None:
        starts, sound, probability = self._survey(STRIP_S)
        probability = np.where(sound >= sound.max() / 2, probability, np.nan)
        if self._overall is None or np.isnan(probability).all():
            return None
        return float(starts[np.nanargmax(probability)])

    def _survey(self, length_s: float) -> tuple[Floats, Floats, Floats]:
        """For each second: the share of the next `length_s` in sound beats, and their mean."""
        starts = np.arange(max(1, int(self.duration_s - length_s) + 1), dtype=float)
        first, last = np.searchsorted(self.time_s, [starts, starts + length_s])

        def total(values: NDArray[np.generic]) -> Floats:
            sums = np.r_[0, np.cumsum(np.nan_to_num(values.astype(float)))]
            return sums[last] - sums[first]

        covered_s = total(np.where(self.sound, np.minimum(60 / self.bpm, 2), 0))
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = total(self.probability) / total(np.isfinite(self.probability))
        return starts, np.minimum(covered_s / length_s, 1), mean
