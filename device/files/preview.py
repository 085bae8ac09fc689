"""A look at the start of a signal: how large each channel is, and whether it has beats."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .raw_file import Values

_WINDOW_S = 2
_WINDOWS = 40


@dataclass(frozen=True)
class Shape:
    """A channel in its own units. `size` is its usual peak-to-peak range, and 0 if it is flat.

    `spikiness` is its steepest slope over its usual slope: about 3 for noise, far more for an ECG.
    """

    size: float = 0.0
    centre: float = 0.0
    spikiness: float = 0.0
    whole_numbers: bool = True
    normalised: bool = False


def preview(blocks: Iterable[Values], channels: int, rate_hz: float) -> list[Shape]:
    """Measure each channel on the first stretches in which anything moves."""
    length = round(_WINDOW_S * rate_hz)
    windows: list[Values] = []
    rest = np.empty((0, channels))
    for block in blocks:
        rest = np.concatenate([rest, block[np.isfinite(block).any(axis=1)]])
        while len(rest) >= length and len(windows) < _WINDOWS:
            window, rest = rest[:length], rest[length:]
            if (np.fmax.reduce(window) > np.fmin.reduce(window)).any():
                windows.append(window)
        if len(windows) == _WINDOWS:
            break
    windows = windows or [rest]
    return [_shape([w[:, c] for w in windows], rate_hz) for c in range(channels)]


def _shape(windows: list[Values], rate_hz: float) -> Shape:
    windows = [w[np.abs(w) < 1e30] for w in windows]
    windows = [w for w in windows if len(w) > rate_hz / 10 and np.ptp(w) > 0]
    if not windows:
        return Shape()
    values = np.concatenate(windows)
    low, high = values.min(), values.max()
    return Shape(
        size=float(np.median([np.ptp(w) for w in windows])),
        centre=float(np.median(values)),
        spikiness=float(np.median([_spikiness(w, rate_hz) for w in windows])),
        whole_numbers=bool((values == np.rint(values)).all()),
        normalised=bool(
            (max(high, -low) == 1 and (low in (0, -1) or (values != values.round(5)).any()))
            or (abs(values.std() - 1) < 0.05 and abs(values.mean()) < 0.05)
        ),
    )


def _spikiness(window: Values, rate_hz: float) -> float:
    if len(np.unique(window)) < 8:
        return 0.0  # a switch or a marker
    step = max(1, round(rate_hz / 50))  # means over 20 ms take out most of the mains hum
    means = window[: len(window) // step * step].reshape(-1, step).mean(axis=1)
    slopes = np.abs(np.diff(means))
    return float(slopes.max() / slopes.mean()) if slopes.any() else 0.0
