"""Martin (2021): an LSTM of 100, 100 and 1 on single beats of lead II."""

from functools import partial

from . import martin
from .figures import Figure, classification
from .networks import graves_lstm
from .samples import Groups, Samples
from .study import Study

DEPARTURES = (*martin.DEPARTURES, martin.VALIDATION, martin.PEAKS)
build = partial(graves_lstm.build, 1, (100, 100))


def beats(study: Study, groups: Groups) -> Samples:
    groups = study.cohort(groups, martin.PATIENTS)
    return study.collect(groups, lambda r: martin.beats(study, r, ["II"]), martin.PATIENTS)


def run(study: Study) -> list[Figure]:
    samples = beats(study, martin.with_other_diagnoses(study.records()))
    folds = study.folds(samples, 10, "patient", validate=True)
    scored = study.score(martin.learner(study, build, samples, len(folds)), samples, folds, "folds")
    return [
        classification("MI against controls; by patient", scored, study.published("MI"), "MI"),
        *martin.breakdown(scored),
    ]
