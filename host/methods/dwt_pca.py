"""Jafarian et al.: wavelet bands, PCA across the leads, and a shallow network."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from sklearn.preprocessing import StandardScaler

from beatwise.host.data import Signal
from beatwise.kernels.samples import LEADS

from . import jafarian
from .cohorts import WHOLE_PTB
from .figures import Figure, classification
from .folds import Fold
from .runner import Arrays
from .samples import infarct_groups
from .study import FeatureMethod, Learner, Study
from .transforms.dwt import RATE_HZ, dwt_pca_features
from .transforms.levenberg import ShallowNetwork, levenberg_marquardt

DEPARTURES = (
    *jafarian.DEPARTURES,
    "Open, so chosen: tanh units, squared error, and a stop after 6 flat epochs or 1,000.",
)
_DETECTION_COMPONENTS, _SITE_COMPONENTS = 7, 8


def _features(components: int, signal: Signal, count: int | None) -> NDArray:
    return dwt_pca_features(jafarian.segments_at(RATE_HZ, signal, count), components)


def shallow_network(inputs: int, classes: int) -> ShallowNetwork:
    return ShallowNetwork(inputs, round(2 / 3 * inputs) + classes, classes)


def _fit(epochs: int, seed: int, x: NDArray, y: NDArray, fold: Fold) -> Arrays:
    classes = int(y.max()) + 1
    network = shallow_network(x.shape[1], classes)
    x = StandardScaler().fit(x[fold.train]).transform(x.astype(np.float64))
    targets = np.eye(classes)[y]
    training, validation = ((x[rows], targets[rows]) for rows in (fold.train, fold.validation))
    weights = levenberg_marquardt(network, training, validation, epochs=epochs, seed=seed)
    return {"scores": network.predict(weights, x[fold.test]), "parameters": np.array(len(weights))}


def _learner(study: Study) -> Learner:
    return partial(_fit, study.setting("epochs", 1000), study.settings.seed)


def run(study: Study) -> list[Figure]:
    learner, cut = _learner(study), partial(_features, _SITE_COMPONENTS)
    sites = jafarian.localisation(study, "6 sites", cut, lambda *_: learner, controls=False)
    groups = study.cohort(infarct_groups(study.records()), WHOLE_PTB)
    samples = jafarian.balanced(study, groups, partial(_features, _DETECTION_COMPONENTS))
    scored = study.score(learner, samples, jafarian.patient_folds(study, samples), "detection")
    return [classification("Detection; by patient", scored, study.published("MI"), "MI"), *sites]


def fair(study: Study) -> Iterator[FeatureMethod]:
    def features(signal: Signal) -> NDArray:
        return _features(_DETECTION_COMPONENTS, jafarian.clean(signal), None)

    yield FeatureMethod(study.name, LEADS, features, _learner(study))
