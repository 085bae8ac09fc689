"""Reasat's (2019) baselines, after Sharma and Sunkaria: wavelet features with an SVM or kNN."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.feature_selection import SelectKBest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from . import reasat
from .figures import Figure, classification, feature_quality
from .folds import Fold
from .runner import Arrays
from .study import FeatureMethod, Study
from .transforms.swt import gain_ratio, swt_features

DEPARTURES = (
    "Open, so chosen: db5 to four levels on the CNN's 64 Hz segments, giving 60 features; the 20 "
    "with the best gain ratio in each training set; an RBF kernel with C = 1; five neighbours.",
)
_KEPT = 20
Weights = tuple[float, ...] | None


def _selection() -> Any:
    return make_pipeline(SelectKBest(gain_ratio, k=_KEPT), StandardScaler())


def svm(weights: Weights, x: NDArray, y: NDArray, fold: Fold) -> Arrays:
    machine = SVC(class_weight=dict(enumerate(weights)) if weights else None, cache_size=500)
    model = make_pipeline(_selection(), machine).fit(x[fold.train], y[fold.train])
    margin = model.decision_function(x[fold.test])
    stored = model[-1].support_vectors_.size + model[-1].dual_coef_.size + 1
    return {"scores": np.column_stack([-margin, margin]), "parameters": np.array(stored)}


def knn(weights: Weights, x: NDArray, y: NDArray, fold: Fold) -> Arrays:
    neighbours = KNeighborsClassifier(min(5, len(fold.train)))
    model = make_pipeline(_selection(), neighbours).fit(x[fold.train], y[fold.train])
    stored = len(fold.train) * _KEPT
    votes = model.predict_proba(x[fold.test]) * (weights or 1)
    return {"scores": votes / votes.sum(axis=1, keepdims=True), "parameters": np.array(stored)}


_LEARNERS = {"swt-svm": svm, "swt-knn": knn}


def run(study: Study) -> list[Figure]:
    samples = reasat.inferior_samples(study, reasat.LEADS)
    samples = samples.with_x(swt_features(samples.x))
    learner = partial(_LEARNERS[study.name], samples.class_weights)
    scored = study.score(learner, samples, study.folds(samples, None, "patient"), "folds")
    return [
        classification(
            "II, III, aVF; by patient", scored, study.published(reasat.TASK), reasat.TASK
        ),
        *feature_quality(samples, _selection().fit_transform(samples.x, samples.y)),
    ]


def fair(study: Study) -> Iterator[FeatureMethod]:
    yield FeatureMethod(
        study.name,
        reasat.LEADS,
        lambda s: swt_features(reasat.preprocess(s)),
        partial(_LEARNERS[study.name], None),
    )
