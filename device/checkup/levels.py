"""The height of the raw signal, its mains hum, and how long it sits at a limit."""

from dataclasses import dataclass

import numpy as np

from beatwise.kernels.samples import Samples, to_millivolts

_MAINS_HZ = (50, 60)
# Whole cycles of both frequencies, and so short that a rate which is 2 % off hardly matters.
_PIECE_S = 0.2
# Two seconds hold a beat, even of a slow heart.
_PIECES_A_BEAT = 10
# Below this rate, hum folds down among the ECG's own frequencies.
LEAST_HUM_RATE_HZ = 100


@dataclass(frozen=True)
class Levels:
    """Each is from the channel where it is largest. Heights are peak to peak.

    `span_mv` is without the hum. `clipped` is the share of samples at the highest or lowest value.
    """

    span_mv: float
    hum_mv: float
    mains_hz: int
    clipped: float


def measure_levels(samples_uv: Samples, rate_hz: float) -> Levels | None:
    """None if no channel has two seconds of signal."""
    size = round(_PIECE_S * rate_hz)
    phases = 2 * np.pi * np.outer(np.arange(size) / rate_hz, _MAINS_HZ)
    waves = np.hstack([np.sin(phases), np.cos(phases)]) * (rate_hz >= LEAST_HUM_RATE_HZ)
    # A level and a slope keep the slow waves out of the fit.
    basis = np.column_stack([waves, np.ones(size), np.linspace(-1, 1, size)])
    fit = np.linalg.pinv(basis, 0.05)[:4]
    spans, hums, clipped = [], [], [0.0]
    for channel in to_millivolts(samples_uv[: len(samples_uv) // size * size]).T:
        pieces = channel.reshape(-1, size)
        pieces = pieces[np.isfinite(pieces).all(axis=1)]
        pieces = pieces[: len(pieces) // _PIECES_A_BEAT * _PIECES_A_BEAT]
        if not len(pieces):
            continue
        weights = pieces @ fit.T
        hums.append(2 * np.median(np.hypot(weights[:, :2], weights[:, 2:]), axis=0))
        rest = (pieces - weights @ waves.T).reshape(-1, _PIECES_A_BEAT * size)
        spans.append(np.median(np.ptp(rest, axis=1)))
        if pieces.max() > pieces.min():
            at_limit = np.isin(pieces, (pieces.min(), pieces.max())).reshape(rest.shape)
            # A wave may touch the same peak twice by chance, but does not stay there.
            held = at_limit & (np.roll(at_limit, 1) | np.roll(at_limit, -1))
            clipped.append(float(np.median(held.mean(axis=1))))
    if not spans:
        return None
    hum_mv = np.max(hums, axis=0)
    return Levels(float(max(spans)), float(hum_mv.max()), _MAINS_HZ[hum_mv.argmax()], max(clipped))
