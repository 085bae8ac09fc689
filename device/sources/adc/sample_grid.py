"""Put timestamped conversions on an even grid, so that a missed one becomes a gap."""

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels.samples import MISSING, Samples

# A conversion belongs to a slot from a quarter of a period early to three quarters late:
# a scheduler delays things, and never hastens them.
_EARLY = 0.25
_STEP = 32
_BINS = 200


class SampleGrid:
    """Also follows a converter's clock as it drifts, and measures how late conversions are."""

    def __init__(self, rate_hz: float, channels: int, start_ns: int) -> None:
        self._period_ns = 1e9 / rate_hz
        self._channels = channels
        self._start_ns = start_ns
        self._phase = 0.0
        self._lateness = np.zeros(_BINS, np.int64)
        self.samples = 0
        self.missed = 0

    def place(self, times_ns: NDArray[np.int64], block_uv: Samples) -> Samples:
        """The next stretch of the grid, up to the last of these conversions."""
        slots = np.empty(len(times_ns), np.int64)
        for first in range(0, len(slots), _STEP):
            position = (times_ns[first : first + _STEP] - self._start_ns) / self._period_ns
            position += _EARLY - self._phase
            slots[first : first + _STEP] = np.floor(position)
            fraction = position % 1
            self._lateness += np.bincount(
                np.minimum(fraction * _BINS, _BINS - 1).astype(np.intp), minlength=_BINS
            )
            # The promptest conversion shows where the grid really is.
            self._phase += (fraction.min() - _EARLY) * min(0.5, len(position) / 25)
        keep = slots >= self.samples
        return self._fill(slots.max(initial=-1) + 1, slots[keep], block_uv[keep])

    def skip_to(self, time_ns: int) -> Samples:
        """Nothing came for any slot before this time."""
        end = int((time_ns - self._start_ns) / self._period_ns - self._phase)
        return self._fill(end, np.empty(0, np.int64), np.empty((0, self._channels), np.int32))

    def jitter_ms(self) -> dict[str, float]:
        """Quantiles of the distance from the grid, over every conversion so far."""
        distance = np.abs((np.arange(_BINS) + 0.5) / _BINS - _EARLY) * self._period_ns / 1e6
        order = np.argsort(distance)
        counts = np.cumsum(self._lateness[order])
        return {
            name: round(float(distance[order][np.searchsorted(counts, share * counts[-1])]), 3)
            for name, share in (("p50", 0.5), ("p99", 0.99), ("worst", 1.0))
        }

    def _fill(self, end: int, slots: NDArray[np.int64], block_uv: Samples) -> Samples:
        grid = np.full((max(0, end - self.samples), self._channels), MISSING, np.int32)
        grid[slots - self.samples] = block_uv
        self.samples += len(grid)
        self.missed += len(grid) - len(np.unique(slots))
        return grid


def measure_rate_hz(times_ns: NDArray[np.int64], nominal_hz: float) -> float:
    """The rate of conversions with accurate timestamps, some of which may be missing."""
    steps = np.diff(times_ns) / 1e9
    periods = np.rint(steps * nominal_hz)
    # Across a long silence the number of periods is itself in doubt.
    short = (periods >= 1) & (periods <= 4)
    return float(periods[short].sum() / steps[short].sum()) if short.any() else nominal_hz
