"""Reasat (2019): a shallow inception CNN for inferior MI, leaving one patient out."""

from dataclasses import replace
from functools import partial

import tf_keras as keras
from numpy.typing import NDArray

from beatwise.host.networks import inception
from beatwise.host.training.loop import predict
from beatwise.host.training.schedule import Schedule

from . import reasat
from .catalogue import METHODS
from .figures import Figure, classification, feature_quality
from .network_learner import NetworkLearner
from .runner import Arrays
from .samples import Samples
from .study import Study

DEPARTURES = (
    "Flat epochs are judged on the training loss, as the protocol has no validation set.",
    "The feature measures come from one more network, trained on all patients.",
    "The three published figures for II, III and V3 do not fit one confusion matrix.",
)
_SCHEDULE = Schedule(
    epochs=200,
    batch=32,
    learning_rate=1e-3,
    decay="plateau",
    patience=10,
    loss="softmax",
    compiled=True,
)


def learner(study: Study, samples: Samples, fits: int) -> NetworkLearner:
    build = partial(inception.build, reasat.WINDOW, 2)
    return NetworkLearner(build, study.schedule(_SCHEDULE, samples, fits), study.settings.seed)


def _features(network: keras.Model, x: NDArray) -> Arrays:
    return {
        "features": predict(keras.Model(network.input, network.get_layer("features").output), x)
    }


def run(study: Study) -> list[Figure]:
    four = reasat.inferior_samples(study, (*reasat.LEADS, "V3"))
    limb, with_v3 = (four.with_x(four.x[..., leads]) for leads in ([0, 1, 2], [0, 1, 3]))
    folds = study.folds(four, None, "patient")
    network = learner(study, four, 2 * len(folds) + 1)
    [v3_published] = METHODS["lead-search"].claims.values()
    figures = [
        classification(title, study.score(network, samples, folds, title), published, task)
        for title, samples, published, task in [
            ("II, III, aVF; by patient", limb, study.published(reasat.TASK), reasat.TASK),
            ("II, III, V3; by patient", with_v3, v3_published, None),
        ]
    ]
    describer = replace(network, report=_features)
    [fitted] = study.fit(describer, limb, [reasat.everything(limb)], "features")
    return figures + feature_quality(limb, fitted["features"], (0.9986, 3.54, 2.94))
