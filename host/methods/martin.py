"""What the LSTMs of Martin (2021) share: filters, beats, training and the breakdowns."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import sosfiltfilt

from beatwise.host.data import SITES, Record, Signal
from beatwise.host.training.schedule import Schedule
from beatwise.kernels.peaks import detect_r_peaks

from .cohorts import WHOLE_PTB
from .figures import Figure, called_infarct
from .network_learner import NetworkLearner
from .samples import (
    OTHER,
    Groups,
    Overlapping,
    Samples,
    butterworth,
    cut_at,
    infarct_groups,
    shortfall,
)
from .settings import PTB
from .study import Scored, Study
from .transforms.ica import ica_r_peaks
from .transforms.lanczos import lanczos_resample

# The size of the group with other diagnoses, which is only tested, is our choice.
PATIENTS = WHOLE_PTB | {OTHER: 50}
SCHEDULE = Schedule(
    epochs=200,
    batch=32,
    optimizer="rmsprop",
    learning_rate=0.003,
    rho=0.95,
    clip_norm=5,
    decay="constant",
    patience=10,
)
DEPARTURES = (
    "The learning rate is 0.003. At the paper's 0.1 the network gives every beat the same answer.",
    "The paper's L2 penalty of 0.001 is left out, as it lowers the AUC on PTB-XL's fold 9.",
    "Open, so chosen on that fold: an input unit of 0.125 mV, and gates that start with memories "
    "of up to half a beat.",
    "Open, so chosen: batches of 32, at most 200 epochs, and clipping by the gradient's norm.",
)
PEAKS = "On PTB-XL, R peaks come from Beatwise's detector: ICA's rule needs more than 100 Hz."
VALIDATION = "A ninth of each training part is set aside to judge the flat epochs."


def filtered(signal: Signal, *, low_pass: bool = False, mains_hz: int = 50) -> NDArray:
    """A mains stop band or a 45 Hz low-pass, less the moving average over 500 ms."""
    if low_pass or signal.rate_hz <= 2 * (mains_hz + 2):
        sections = butterworth(4, 45, "lowpass", signal.rate_hz)
    else:
        band = (mains_hz - 2, mains_hz + 2)
        sections = butterworth(2, band, "bandstop", signal.rate_hz)
    mv = sosfiltfilt(sections, signal.mv, axis=0)
    return mv - uniform_filter1d(mv, round(signal.rate_hz / 2), axis=0)


def _beats(mv: NDArray, peaks: NDArray, from_hz: float, to_hz: int) -> Overlapping:
    length = round(from_hz)
    starts = peaks - length // 2
    beats = cut_at(mv, starts[(starts >= 0) & (starts + length <= len(mv))], length)
    return beats if to_hz == length else beats._replace(x=at_rate(beats.x, to_hz))


def at_rate(beats: NDArray, rate_hz: int) -> NDArray:
    return lanczos_resample(beats.transpose(0, 2, 1), rate_hz).transpose(0, 2, 1)


def beats(study: Study, record: Record, leads: Sequence[str]) -> Overlapping:
    """(beats, samples, leads): 1 s around each R peak. On PTB, the ICA detector finds those."""
    signal = study.read(record)
    clean = signal._replace(mv=filtered(signal))
    if study.database == PTB:
        peaks, _ = ica_r_peaks(clean.mv, signal.rate_hz)
    else:
        peaks = detect_r_peaks(signal.mv, signal.rate_hz)
    return _beats(clean.select(leads).mv, peaks, signal.rate_hz, study.rate_hz())


def low_passed_beats(record: Record, rate_hz: int) -> Overlapping:
    """The same of lead II, around the R peaks of Beatwise's detector."""
    signal = record.read(["II"])
    peaks = detect_r_peaks(signal.mv[:, 0], signal.rate_hz)
    return _beats(filtered(signal, low_pass=True), peaks, signal.rate_hz, rate_hz)


def learner(study: Study, build: Callable[..., Any], samples: Samples, fits: int) -> NetworkLearner:
    """For one of the `fits` networks of a run."""
    schedule = study.schedule(SCHEDULE, samples, fits)
    return NetworkLearner(partial(build, rate_hz=study.rate_hz()), schedule, study.settings.seed)


def with_other_diagnoses(records: Sequence[Record]) -> Groups:
    others = [r for r in records if r.diagnoses and not (r.infarct or r.normal)]
    return infarct_groups(records) | {OTHER: others}


def breakdown(scored: Scored) -> list[Figure]:
    """The share of beats called MI for each infarct site, and for each other diagnosis."""
    records = [scored.samples.records[i] for i in np.unique(scored.samples.owner[scored.rows])]
    others = with_other_diagnoses(records)[OTHER]
    groups = {f"{site} MI": [r for r in records if site in r.sites] for site in SITES}
    groups["any other diagnosis"] = others
    for name in sorted({name for record in others for name in record.diagnoses} - {"NORM"}):
        groups[name] = [record for record in others if name in record.diagnoses]
    figures = [
        called_infarct(f"Beats of: {name}", scored.among(group))
        for name, group in groups.items()
        if not shortfall({name: group})
    ]
    reason = shortfall(groups)
    return figures + ([Figure("Other sites and diagnoses", refused=reason)] if reason else [])
