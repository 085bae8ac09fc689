"""Which converter reads an AD8232, told from where its numbers rest.

The module's output rests at half of its 3.3 V supply, whatever reads it.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatwise.kernels.samples import LEAD_OFF, MISSING, Samples

from .profile import Profile

_GAIN = 1100
_REST_V = 1.65
# About a second's worth gives a first answer, which the last ten seconds may then correct.
_STEP_VALUES = 192
_WINDOW_VALUES = 10 * _STEP_VALUES


@dataclass(frozen=True)
class Converter:
    """`rests` bounds the median of its values. Without `limits`, they are not counts but volts."""

    name: str
    volts_per_count: float
    rests: tuple[float, float]
    limits: tuple[int, int] | None

    @property
    def uv_per_count(self) -> float:
        return self.volts_per_count * 1e6 / _GAIN

    @property
    def offset(self) -> float:
        return round(_REST_V / self.volts_per_count) if self.limits else _REST_V

    @property
    def note(self) -> str:
        """The conclusion, as a sentence for the user."""
        each = f"{self.uv_per_count:.3g} uV a {'count' if self.limits else 'volt'}"
        return f"Read as an AD8232 on {self.name}: {each}; if that is wrong, give --scale."

    def fit(self, profile: Profile) -> Profile:
        return replace(
            profile, uv_per_count=self.uv_per_count, offset=self.offset, limits=self.limits
        )

    def holds(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        low, high = self.limits or (0, 2 * _REST_V + 0.3)
        inside = (low <= values) & (values <= high)
        return inside & (values == np.rint(values)) if self.limits else inside


CONVERTERS = {
    "3v3": Converter("a 10-bit converter at 3.3 V", 3.3 / 1024, (410, 640), (0, 1023)),
    "uno": Converter("a 10-bit converter at 5 V, such as an Uno", 5 / 1024, (270, 409), (0, 1023)),
    "esp32": Converter("a 12-bit converter, such as an ESP32", 3.3 / 4096, (1600, 2560), (0, 4095)),
    "pico": Converter("a 16-bit scale, such as a Pico", 3.3 / 65536, (26000, 41000), (0, 65535)),
    "volts": Converter("a board that prints volts", 1.0, (1.3, 1.99), None),
}
_USUAL = CONVERTERS["3v3"]


def has_converter(profile: Profile) -> bool:
    """Whether the scale is for the values to tell."""
    return profile.name == "ad8232" and not profile.scale_given


def recognise_converter(values: ArrayLike) -> Converter | None:
    """The converter that gave an AD8232's `values`, if any fits. Gaps are NaN or infinite."""
    values = np.asarray(values, np.float64)
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    rest = np.sort(values)[len(values) // 2]
    for converter in CONVERTERS.values():
        low, high = converter.rests
        # A few lines may be damaged.
        if low <= rest <= high and converter.holds(values).mean() > 0.9:
            return converter
    return None


class ConverterWatch:
    """Turns a stream's values into microvolts, by the converter that they have shown so far.

    The output may lie at a rail for any time after the electrodes go on, so no answer is final.
    """

    def __init__(self, profile: Profile, notes: deque[str]) -> None:
        self.profile = profile
        self.refused = 0
        self._notes = notes
        self._converter: Converter | None = None
        self._recent: deque[float] = deque(maxlen=_WINDOW_VALUES)
        self._seen = 0
        self._held: list[NDArray[np.float64]] = []
        self._flowing = self._rescaled = False

    def convert(self, rows: NDArray[np.float64]) -> list[Samples]:
        """Only the first rows are held back, and lead-off, which is -inf, ends that."""
        blocks: list[Samples] = []
        for row in rows:
            self._held.append(row)
            if np.isfinite(row[0]):
                self._recent.append(row[0])
                self._seen += 1
                due = self._seen % _STEP_VALUES == 0
            else:
                due = not self._flowing and (row[0] < 0 or len(self._held) > _WINDOW_VALUES)
            if due and self._flowing:
                blocks += self._release()
            if due:
                blocks += self._decide()
        return blocks + (self._release() if self._flowing else [])

    def finish(self) -> list[Samples]:
        return self._decide() if self._held else []

    def _decide(self) -> list[Samples]:
        found = recognise_converter(self._recent)
        changed = found and found != (self._converter or _USUAL)
        if found and found != self._converter:
            self._converter, self.profile = found, found.fit(self.profile)
            self._notes.append(found.note)
        if self._flowing:
            self._rescaled = bool(changed)
            return []
        if found or _USUAL.holds(np.array(self._recent)).all():
            self._flowing = True
            if self._recent and not found:
                self._notes.append(
                    f"The ADC is not yet clear from the values, so {_USUAL.name} is assumed."
                )
            return self._release()
        self._held.clear()
        return []

    def _release(self) -> list[Samples]:
        if not self._held:
            return []
        values, self._held = np.array(self._held), []
        block = self.profile.to_microvolts(values)
        refused = np.isfinite(values) & ~(self._converter or _USUAL).holds(values)
        self.refused += int(refused.any(axis=1).sum())
        block[refused] = MISSING
        if self._rescaled:
            # A gap keeps the filters from joining two scales.
            block[0], self._rescaled = MISSING, False
        block[values == -np.inf] = LEAD_OFF
        return [block]
