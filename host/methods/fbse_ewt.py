"""Agarwal, Shresth and Devi: skewness or kurtosis of FBSE-EWT sub-bands, and an 11-layer CNN."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.signal import sosfiltfilt

from beatwise.errors import InputError
from beatwise.host.data import Signal
from beatwise.host.training.schedule import Schedule
from beatwise.kernels.samples import LEADS

from .cohorts import WHOLE_PTB
from .figures import Figure, classification
from .folds import Unit
from .network_learner import NetworkLearner
from .networks import feature_cnn
from .samples import butterworth, infarct_groups, resample, segments
from .study import FeatureMethod, Study
from .transforms.fbse import EDGES_HZ, fbse_ewt

DEPARTURES = (
    f"Open, so chosen: band edges at {', '.join(map(str, EDGES_HZ))} Hz, kernels of 3, leaky "
    "ReLU, Adam at 0.001, and standardised features.",
    "The Fourier-Bessel coefficients are solved for, so that the sub-bands sum to the signal.",
    "The paper splits by beat; the unit here is the 4 s frame that the features describe. Its "
    "figures for raw beats, with and without noise, are not rerun.",
    "Not in the paper: the split by patient.",
)
FEATURES = len(LEADS) * (len(EDGES_HZ) + 1)
_FRAME_S = 4
_LOWEST_RATE_HZ = 100
_MOMENTS = ("skewness", "kurtosis")
_UNITS: dict[Unit, str] = {"sample": "frame", "patient": "patient"}
_SCHEDULE = Schedule(
    epochs=60, batch=10, learning_rate=1e-3, decay="constant", loss="softmax", compiled=True
)


def moments(signal: Signal, rate_hz: int) -> NDArray:
    """(frames, 2, features): the skewness, then the kurtosis, of each band of each lead."""
    high_pass = butterworth(2, 0.5, "highpass", signal.rate_hz)
    mv = resample(sosfiltfilt(high_pass, signal.mv, axis=0), signal.rate_hz, rate_hz)
    length = _FRAME_S * rate_hz
    frames = segments(mv, length).transpose(0, 2, 1).reshape(-1, length)
    bands = fbse_ewt(frames, rate_hz).reshape(-1, FEATURES, length)
    # Not SciPy's skew and kurtosis, which warn and give NaN for a flat lead.
    z = (bands - bands.mean(axis=-1, keepdims=True)) / (bands.std(axis=-1, keepdims=True) + 1e-9)
    squares = z * z
    return np.stack([(squares * z).mean(axis=-1), (squares * squares).mean(axis=-1)], axis=1)


def _learner(study: Study, schedule: Schedule) -> NetworkLearner:
    build = partial(feature_cnn.build, FEATURES, 2)
    return NetworkLearner(build, schedule, study.settings.seed, standardise=True)


def run(study: Study) -> list[Figure]:
    rate_hz = study.rate_hz()
    if rate_hz < _LOWEST_RATE_HZ:
        raise InputError(
            f"at {rate_hz} Hz the top band is cut off: use --rate {_LOWEST_RATE_HZ} or more"
        )
    groups = study.cohort(infarct_groups(study.records()), WHOLE_PTB)
    both = study.collect(groups, lambda r: moments(study.read(r, LEADS), rate_hz), WHOLE_PTB)
    splits = {unit: study.folds(both, 10, by) for by, unit in _UNITS.items()}
    fits = len(_MOMENTS) * sum(map(len, splits.values()))
    learner, figures = _learner(study, study.schedule(_SCHEDULE, both, fits)), []
    for index, moment in enumerate(_MOMENTS):
        for unit, folds in splits.items():
            title = f"{moment.capitalize()}; by {unit}"
            scored = study.score(learner, both.with_x(both.x[:, index]), folds, title)
            figures.append(classification(title, scored, study.published(moment), moment))
    return figures


def _fair_features(index: int, signal: Signal) -> NDArray:
    return moments(signal, round(signal.rate_hz))[:, index]


def fair(study: Study) -> Iterator[FeatureMethod]:
    learner = _learner(study, study.schedule(replace(_SCHEDULE, patience=10)))
    for index, moment in enumerate(_MOMENTS):
        yield FeatureMethod(
            f"{study.name}, {moment}", LEADS, partial(_fair_features, index), learner
        )
