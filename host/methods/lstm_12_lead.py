"""Martin (2021): a five-layer LSTM on single beats of 12 leads, soon after the infarct."""

from functools import partial

from beatwise.host.data import Record
from beatwise.kernels.samples import LEADS

from . import martin
from .figures import Figure, classification
from .networks import graves_lstm
from .samples import INFARCT
from .study import Study

DEPARTURES = (
    *martin.DEPARTURES,
    "The widths are open: 100, 50, 25, 10 and 1, counting the output as the other LSTMs do.",
    martin.VALIDATION,
    martin.PEAKS,
    "PTB-XL gives no dates, so there a recent infarct is one that is marked acute.",
    "The number of MI patients is open. 109 to 52 controls is the mix that the paper's accuracy, "
    "sensitivity and specificity imply.",
)
_MAX_DAYS = 5
_PATIENTS = martin.PATIENTS | {INFARCT: 109}
_TASK = "recent MI"
build = partial(graves_lstm.build, 12, (100, 50, 25, 10), dropout=(0.8, 0, 0.5), decision_ms=80)


def _is_recent(record: Record) -> bool:
    days = record.days_since_infarct
    return record.stage == "acute" if days is None else days <= _MAX_DAYS


def run(study: Study) -> list[Figure]:
    groups = martin.with_other_diagnoses(study.records())
    groups = study.cohort(groups | {INFARCT: list(filter(_is_recent, groups[INFARCT]))}, _PATIENTS)
    samples = study.collect(groups, lambda record: martin.beats(study, record, LEADS), _PATIENTS)
    folds = study.folds(samples, 10, "patient", validate=True)
    scored = study.score(martin.learner(study, build, samples, len(folds)), samples, folds, "folds")
    title = "Recent MI against controls; by patient"
    return [classification(title, scored, study.published(_TASK), _TASK), *martin.breakdown(scored)]
