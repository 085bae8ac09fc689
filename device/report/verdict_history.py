"""The history of a recording: its beats and verdicts, and which stretches to show."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from beatwise.device.analysis import Analysis
from beatwise.device.events import UNREADABLE, Gap, Verdict

Floats = NDArray[np.float64]

STRIP_S = 10
# Beats with these causes are sound; it is the model that cannot be trusted with them.
_SOUND = (None, "unknown-lead", "unknown-scale", "passband")


@dataclass(frozen=True)
class Stretch:
    start_s: float
    end_s: float
    verdict: str
    cause: str | None

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s


class VerdictHistory:
    """The beats as arrays, with NaN for what is unknown, and the rolling verdict as stretches."""

    def __init__(self, analysis: Analysis) -> None:
        beats = analysis.beats
        self.duration_s = analysis.duration_s
        self.time_s = np.array([beat.time_s for beat in beats], float)
        self.probability = np.array([beat.probability for beat in beats], float)
        self.sound = np.array([beat.cause in _SOUND for beat in beats], bool)
        noise = np.array([beat.cause == "noise" for beat in beats], bool)
        self.bpm = np.where(noise, np.nan, 60 / np.array([beat.rr_s for beat in beats], float))
        self.gaps = [event for event in analysis.events if isinstance(event, Gap)]
        # Each verdict is about the second that it ends.
        changes = [event for event in analysis.events if isinstance(event, Verdict)]
        edges = [max(0.0, np.ceil(change.time_s) - 1) for change in changes] + [self.duration_s]
        self.stretches = [
            Stretch(start, end, change.verdict, change.cause)
            for change, (start, end) in zip(changes, pairwise(edges), strict=True)
        ]
        self._overall, self._threshold = analysis.probability, analysis.threshold or 0.5

    @property
    def unreadable(self) -> list[Stretch]:
        """The first seconds are too few for any verdict, so they go with what follows them."""
        stretches = self.stretches
        if len(stretches) > 1 and stretches[0].cause == "too-short":
            stretches = [replace(stretches[1], start_s=0.0), *stretches[2:]]
        return [stretch for stretch in stretches if stretch.verdict == UNREADABLE]

    def clock(self, time_s: float) -> str:
        """Time from the first sample, with hours throughout if the recording has any."""
        minutes, second = divmod(round(time_s), 60)
        if self.duration_s < 3600:
            return f"{minutes}:{second:02}"
        return f"{minutes // 60}:{minutes % 60:02}:{second:02}"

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
