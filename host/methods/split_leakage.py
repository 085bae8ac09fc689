"""Martin (2021): what a split by beat or by record adds to the lead II LSTM's score."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from sklearn.neighbors import KNeighborsClassifier

from . import lstm_lead_ii, martin
from .figures import Figure, classification
from .folds import Fold, Unit
from .runner import Arrays
from .samples import Samples, infarct_groups
from .study import Learner, Study

DEPARTURES = (
    *lstm_lead_ii.DEPARTURES,
    "Not in the paper: the control split by patient, where it must fall to chance; and the control "
    "with a nearest-neighbour rule, which shows what a split leaks without any training.",
    "With shuffled labels the classes weigh the same, and flat epochs are judged on the training "
    "loss: among other patients no epoch is better than the untrained network.",
    "No beat that overlaps a tested beat is learnt from.",
)
_UNITS: dict[Unit, str] = {"sample": "beat", "record": "record", "patient": "patient"}
_TASK = "shuffled labels"


def shuffle_labels(samples: Samples, seed: int) -> Samples:
    """Deal the patients' labels out afresh. All the beats of a patient still share one."""
    _, first, patient = np.unique(samples.patients, return_index=True, return_inverse=True)
    y = np.random.default_rng(seed).permutation(samples.y[first])[patient]
    # The folds are stratified by the records' own labels, so those must follow.
    labels = dict(zip(samples.owner, y, strict=True))
    records = [replace(r, infarct=bool(labels[i])) for i, r in enumerate(samples.records)]
    return replace(samples, y=y, records=records, shares=(0.5, 0.5))


def _nearest_beat(x: NDArray, y: NDArray, fold: Fold) -> Arrays:
    rows = x.reshape(len(x), -1)
    model = KNeighborsClassifier(1).fit(rows[fold.train], y[fold.train])
    return {"scores": model.predict_proba(rows[fold.test])}


def run(study: Study) -> list[Figure]:
    true, seed = lstm_lead_ii.beats(study, infarct_groups(study.records())), study.settings.seed
    shuffled = shuffle_labels(true, seed)
    splits = {unit: study.folds(true, 10, by, validate=True) for by, unit in _UNITS.items()}
    controls = {
        unit: study.folds(shuffled, 10, by) for by, unit in _UNITS.items() if by != "record"
    }
    fits = sum(map(len, [*splits.values(), *controls.values()]))

    lstm = partial(martin.learner, study, lstm_lead_ii.build, fits=fits)
    trials: list[tuple[str, Samples, dict[str, list[Fold]], Learner, str | None]] = [
        ("By", true, splits, lstm(true), None),
        ("Labels shuffled; by", shuffled, controls, lstm(shuffled), _TASK),
        ("Labels shuffled, nearest neighbour; by", shuffled, controls, _nearest_beat, None),
    ]
    figures = []
    for start, samples, by_unit, learner, task in trials:
        for unit, folds in by_unit.items():
            scored = study.score(learner, samples, folds, title := f"{start} {unit}")
            figures.append(classification(title, scored, task=task))
    return figures
