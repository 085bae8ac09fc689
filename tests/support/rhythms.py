"""A synthetic lead with beats of chosen kinds at chosen times."""

import numpy as np

RATE = 250
# Each wave's centre and width in seconds, and its height in mV.
_QRST = [(-0.026, 0.008, -0.06), (0, 0.011, 1.1), (0.028, 0.01, -0.2), (0.25, 0.045, 0.3)]
_WAVES = {
    "N": [(-0.16, 0.022, 0.12), *_QRST],
    "S": [(-0.12, 0.02, -0.08), *_QRST],
    "f": _QRST,  # conducted, with no P wave
    "V": [(0, 0.032, -1.5), (0.2, 0.06, 0.6)],
    "L": [(-0.2, 0.022, 0.12), (-0.02, 0.022, 0.8), (0.03, 0.022, 0.8), (0.28, 0.05, -0.35)],
}


def ecg_of(symbols, intervals_s, noise_mv=0.008):
    """Returns millivolts, and the time of each beat. Each interval comes before its beat."""
    peaks = np.cumsum(np.resize(intervals_s, len(symbols)))
    time = np.arange(round((peaks[-1] + 0.7) * RATE)) / RATE
    ecg = np.random.default_rng(0).normal(0, noise_mv, len(time))
    for symbol, peak in zip(symbols, peaks, strict=True):
        near = slice(max(0, int((peak - 0.4) * RATE)), int((peak + 0.6) * RATE))
        for centre, width, height in _WAVES[symbol]:
            ecg[near] += height * np.exp(-0.5 * ((time[near] - peak - centre) / width) ** 2)
    return ecg, peaks


def with_ectopy(symbols, rr_s=0.8):
    """S and V beats come early, and the next normal one late."""
    early = np.isin(list(symbols), ["S", "V"])
    after = np.r_[False, early[:-1]]
    return ecg_of(symbols, rr_s * np.where(early, 0.62, np.where(after, 1.38, 1)))


def fibrillating(beats, rr_s=0.65, seed=0):
    return rr_s * np.random.default_rng(seed).lognormal(0, 0.2, beats)
