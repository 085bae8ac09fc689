"""What a wrong set-up does to a recording. Set-up checks learn from these and are scored on them.

Each takes a signal with leads I, II and V1, and the leads that a model reads. It gives those leads
as the wrong set-up would deliver them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from beatwise.device.leads import LIMB_LEADS
from beatwise.host.conditions import amplifier, resample
from beatwise.host.data import Signal

Mistake = Callable[[Signal, Sequence[str]], Signal]
# What each lead then holds, as weights of the true leads.
Wiring = Mapping[str, Mapping[str, float]]

ARMS_SWAPPED: Wiring = {"I": {"I": -1}, "II": {"II": 1, "I": -1}}
ARM_AND_LEG_SWAPPED: Wiring = {"I": {"I": 1, "II": -1}, "II": {"II": -1}}
_PULSE_HZ = 125


def rewired(signal: Signal, leads: Sequence[str], wiring: Wiring) -> Signal:
    true = signal.select([lead for lead in signal.leads if lead not in LIMB_LEADS[2:]])
    columns = dict(zip(true.leads, true.mv.T, strict=True))
    mixed = [
        sum(weight * columns[source] for source, weight in wiring.get(lead, {lead: 1}).items())
        for lead in true.leads
    ]
    return true._replace(mv=np.column_stack(mixed)).select(leads)


def inverted(signal: Signal, leads: Sequence[str], which: Sequence[str]) -> Signal:
    signal = signal.select(leads)
    return signal._replace(mv=np.where(np.isin(leads, which), -signal.mv, signal.mv))


def chest_lead(signal: Signal, leads: Sequence[str], lead: str = "V1") -> Signal:
    """In place of lead II, or of lead I where that is the only limb lead."""
    return rewired(signal, leads, {"II" if "II" in leads else "I": {lead: 1}})


def wrong_rate(signal: Signal, leads: Sequence[str], factor: float) -> Signal:
    """The rate that is stated is `factor` times the true one."""
    signal = resample(signal.select(leads), max(signal.rate_hz, 300))
    return signal._replace(rate_hz=signal.rate_hz * factor)


def high_passed(signal: Signal, leads: Sequence[str], **filters: float) -> Signal:
    return amplifier(signal.select(leads), **filters)


def wrong_gain(signal: Signal, leads: Sequence[str], factor: float) -> Signal:
    signal = signal.select(leads)
    return signal._replace(mv=signal.mv * factor)


def pulse_wave(leads: Sequence[str], rng: Generator, seconds: float = 10) -> Signal:
    """A simulated finger pulse: a quick rise, a reflected wave and a slow fall."""
    time_s = np.arange(round(seconds * _PULSE_HZ)) / _PULSE_HZ
    interval_s = 60 / rng.uniform(45, 130)
    starts_s = np.cumsum(interval_s * rng.normal(1, 0.02, round(seconds / interval_s) + 4)) - 2
    since_s = time_s[:, None] - starts_s
    rise_s, fall_s = rng.uniform(0.03, 0.08), rng.uniform(1, 2.5) * rng.uniform(0.04, 0.1)
    wave = np.exp(-0.5 * (since_s / np.where(since_s < 0, rise_s, fall_s)) ** 2)
    later = (since_s - rng.uniform(0.18, 0.35)) / rng.uniform(0.05, 0.15)
    wave += rng.uniform(0, 0.6) * np.exp(-0.5 * later**2)
    mv = wave.sum(1, keepdims=True) * rng.choice([-1, 1], p=[0.3, 0.7])
    mv = mv * rng.uniform(0.5, 1.5, len(leads)) + rng.normal(0, 0.005, (len(mv), len(leads)))
    return Signal(mv.astype(np.float32), _PULSE_HZ, tuple(leads))


def standard_mistakes(leads: Sequence[str]) -> dict[str, Mistake]:
    """The ones that evaluation reports on, for a model of these leads."""
    limbs = [lead for lead in ("I", "II") if lead in leads]
    if not limbs:
        return {}
    return {
        **{f"lead {lead} inverted": partial(inverted, which=[lead]) for lead in limbs},
        "arm electrodes swapped": partial(rewired, wiring=ARMS_SWAPPED),
        "right arm and left leg swapped": partial(rewired, wiring=ARM_AND_LEG_SWAPPED),
        f"V1 given as lead {limbs[-1]}": chest_lead,
        "rate given as half": partial(wrong_rate, factor=0.5),
        "rate given as double": partial(wrong_rate, factor=2),
        "7 Hz high-pass": partial(high_passed, highpass_hz=7, lowpass_hz=24),
        "a quarter of the gain": partial(wrong_gain, factor=0.25),
    }
