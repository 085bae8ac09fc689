"""What cheap front ends and moving bodies do to a clinical recording.

Training draws mixtures of these at random; evaluation applies one at a time, at fixed strength.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np
import wfdb
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal as dsp

from beatwise.errors import InputError
from beatwise.host.data import Signal

_ANALOGUE_HZ = 500  # fast enough to stand for the signal ahead of the converter
_AD8232_RAIL_MV = 1.5
_AD8232_STEP_MV = 2 * _AD8232_RAIL_MV / 1024
_NOISE_RECORDS = ("em", "ma")
_SETTLE_S = 5


@dataclass(frozen=True)
class Noise:
    """The MIT-BIH noise records. Their first half is for training and their second for tests."""

    folder: Path
    testing: bool

    @classmethod
    def find(cls, data: Path | None, *, testing: bool) -> "Noise | None":
        if data and all((data / "nstdb" / f"{name}.dat").is_file() for name in _NOISE_RECORDS):
            return cls((data / "nstdb").resolve(), testing)
        return None

    def draw(self, name: str, like: Signal, rng: Generator) -> NDArray[np.float32]:
        """An unrelated stretch for each lead, of unit variance."""
        source = _noise_half(self.folder / name, self.testing, like.rate_hz)
        samples, leads = like.mv.shape
        starts = rng.integers(max(1, len(source) - samples), size=leads)
        rows = (starts + np.arange(samples)[:, None]) % len(source)
        noise = source[rows, rng.integers(source.shape[1], size=leads)]
        return (noise - noise.mean(0)) / np.maximum(noise.std(0), 1e-6)


@lru_cache(maxsize=16)
def _noise_half(path: Path, second: bool, rate_hz: float) -> NDArray[np.float32]:
    try:
        record = wfdb.rdrecord(str(path), return_res=32)
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is damaged ({error}): download nstdb again") from error
    half = np.array_split(record.p_signal, 2)[second]
    return resample(Signal(half, record.fs, ()), rate_hz).mv


@cache
def _resampling_filter(factor: int) -> NDArray[np.float64]:
    return dsp.firwin(20 * factor + 1, 1 / factor, window=("kaiser", 7.0))


def resample(signal: Signal, rate_hz: float) -> Signal:
    step = Fraction(rate_hz / signal.rate_hz).limit_denominator(200)
    if step == 1:
        return signal
    up, down = step.numerator, step.denominator
    taps = _resampling_filter(max(up, down))
    mv = dsp.resample_poly(signal.mv, up, down, window=taps, padtype="edge")
    return Signal(mv.astype(np.float32), signal.rate_hz * up / down, signal.leads)


def _analogue(signal: Signal) -> Signal:
    return resample(signal, max(signal.rate_hz, _ANALOGUE_HZ))


def amplifier(
    signal: Signal, *, highpass_hz: float = 0.5, q: float = 0.5**0.5, lowpass_hz: float = 40
) -> Signal:
    """Causal two-pole high-pass and low-pass filters. The defaults are an AD8232 monitor's."""
    signal = _analogue(signal)
    sections = []
    for corner_hz, quality, sign in ((highpass_hz, q, -1), (lowpass_hz, 0.5**0.5, 1)):
        k = np.tan(np.pi * corner_hz / signal.rate_hz)
        zeros = np.array([1, 2 * sign, 1]) * (k * k if sign > 0 else 1)
        poles = np.array([1 + k / quality + k * k, 2 * (k * k - 1), 1 - k / quality + k * k])
        sections.append(np.r_[zeros, poles] / poles[0])
    # A real amplifier has been on for a while, so let it settle on the mirrored start.
    lead_in = signal.mv[: round(_SETTLE_S * signal.rate_hz)][::-1]
    mv = np.concatenate([lead_in, signal.mv]) - lead_in.mean(0)
    return signal._replace(mv=dsp.sosfilt(sections, mv, axis=0)[len(lead_in) :].astype(np.float32))


def converter(signal: Signal) -> Signal:
    """An AD8232's rails and a 10-bit converter's steps."""
    counts = np.clip(np.rint(signal.mv / _AD8232_STEP_MV), -512, 511)
    return signal._replace(mv=counts * np.float32(_AD8232_STEP_MV))


def add_sine(signal: Signal, rng: Generator, *, hz: float, mv: float) -> Signal:
    signal = _analogue(signal)
    time_s = np.arange(len(signal.mv), dtype=np.float32)[:, None] / signal.rate_hz
    phases = rng.random(len(signal.leads), np.float32)
    return signal._replace(mv=signal.mv + mv * np.sin(2 * np.pi * (hz * time_s + phases)))


def add_noise(signal: Signal, rng: Generator, noise: Noise, *, name: str, snr_db: float) -> Signal:
    """In each lead, the ECG's variance is `snr_db` above the noise's."""
    signal = _analogue(signal)
    level = signal.mv.std(0) * 10 ** (-snr_db / 20)
    return signal._replace(mv=signal.mv + level * noise.draw(name, signal, rng))


def random_front_end(signal: Signal, rng: Generator, noise: Noise | None) -> Signal:
    """One plausible set-up, for training."""
    if noise and rng.random() < 0.5:
        name = _NOISE_RECORDS[rng.integers(len(_NOISE_RECORDS))]
        signal = add_noise(signal, rng, noise, name=name, snr_db=rng.uniform(8, 20))
    # Wander is the hardest of these, since on a slope the baseline medians take part of T.
    coupled = rng.random() < 0.5
    if rng.random() < (0.25 if coupled else 0.85):
        signal = add_sine(signal, rng, hz=rng.uniform(0.15, 0.45), mv=rng.uniform(0.15, 0.8))
    if rng.random() < 0.15:
        signal = add_sine(signal, rng, hz=float(rng.choice([50, 60])), mv=rng.uniform(0, 0.3))
    if coupled:
        signal = amplifier(
            signal,
            highpass_hz=rng.uniform(0.35, 0.65),
            q=rng.uniform(0.5, 0.8),
            lowpass_hz=rng.uniform(35, 60),
        )
        signal = converter(signal) if rng.random() < 0.85 else signal
    return resample(signal, float(rng.choice([100, 125]))) if rng.random() < 0.2 else signal


Condition = Callable[[Signal, Generator], Signal]
AD8232 = "AD8232, 10 bits"
# What the front end's profile would tell the signal path.
HIGHPASS_HZ = {AD8232: 0.5}


def standard_conditions(noise: Noise | None) -> dict[str, Condition]:
    """The conditions that evaluation reports on. Those with real noise need `noise`."""
    conditions: dict[str, Condition] = {
        AD8232: lambda signal, rng: converter(amplifier(signal)),
        "50 Hz hum, 0.2 mV": partial(add_sine, hz=50, mv=0.2),
        "60 Hz hum, 0.2 mV": partial(add_sine, hz=60, mv=0.2),
        "0.3 Hz wander, 0.5 mV": partial(add_sine, hz=0.3, mv=0.5),
    }
    if noise:
        conditions["muscle noise, 12 dB"] = partial(add_noise, noise=noise, name="ma", snr_db=12)
        conditions["electrode noise, 12 dB"] = partial(add_noise, noise=noise, name="em", snr_db=12)
    for rate_hz in (100, 130, 360, 2000):
        conditions[f"sampled at {rate_hz} Hz"] = partial(_at_rate, rate_hz=rate_hz)
    return conditions


def _at_rate(signal: Signal, rng: Generator, *, rate_hz: float) -> Signal:
    return resample(signal, rate_hz)
