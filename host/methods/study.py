"""One run of one method: its data, its settings, and what it has changed from the paper."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatwise.errors import InputError
from beatwise.host.data import Record, Signal, load_ptb, load_ptbxl
from beatwise.host.progress import progress
from beatwise.host.training.schedule import Schedule

from .catalogue import METHODS
from .cohorts import PTBXL_RATE_HZ, draw_cohort
from .folds import Fold, Unit, k_folds, official_fold
from .results import paper_stem
from .runner import Arrays, Runner
from .samples import (
    CONTROL,
    OTHER,
    UNTRAINED,
    Groups,
    Overlapping,
    Samples,
    patient_count,
    require_patients,
    resample,
)
from .settings import ALL_PATIENTS, COHORT, PTB, Settings

# Trains on (x, y) by a fold. Its "scores" hold a column for each class, a row for each tested row.
# A network adds its "losses", whether it ran "out_of_time", and its "fit" to what it learnt from.
Learner = Callable[[NDArray, NDArray, Fold], Arrays]


class FeatureMethod(NamedTuple):
    """A classifier that does not take the waveform, as the fair comparison needs it."""

    name: str
    leads: tuple[str, ...]
    features: Callable[[Signal], NDArray]
    learner: Learner


class Scored(NamedTuple):
    """Held-out class scores of `rows` of `samples`, pooled over the folds.

    `mixed` says that some patient was both learnt from and tested. `fits` has each fold's result.
    """

    samples: Samples
    rows: NDArray[np.intp]
    scores: NDArray
    mixed: bool = False
    fits: Sequence[Arrays] = ()

    @classmethod
    def pool(cls, samples: Samples, folds: Sequence[Fold], results: Sequence[Arrays]) -> "Scored":
        rows, patients = np.concatenate([fold.test for fold in folds]), samples.patients
        mixed = any(set(patients[fold.train]) & set(patients[fold.test]) for fold in folds)
        scores = np.concatenate([result["scores"] for result in results])
        return cls(samples, rows, scores, mixed, results)

    def among(self, records: Sequence[Record]) -> "Scored":
        kept = np.isin(self.rows, self.samples.rows_of(records))
        return self._replace(rows=self.rows[kept], scores=self.scores[kept])


@dataclass
class Study:
    name: str
    data: Path
    out: Path
    settings: Settings
    runner: Runner
    changed: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)

    def setting(self, name: str, paper: Any, otherwise: str | None = None) -> Any:
        """The paper's value, unless the user gave another; that is then noted."""
        value = getattr(self.settings, name)
        if value is None or value == paper:
            return paper
        self.changed[name] = f"{name.replace('_', ' ')} {value:g} (default: {otherwise or paper})"
        return value

    @property
    def database(self) -> str:
        return self.settings.database or METHODS[self.name].database

    @property
    def stem(self) -> str:
        return paper_stem(self.name, self.settings)

    def published(self, task: str) -> dict[str, float]:
        return METHODS[self.name].claims[task]

    def schedule(self, paper: Schedule, samples: Samples | None = None, fits: int = 1) -> Schedule:
        """For one of the `fits` networks that this run trains on `samples`."""
        minutes = self.settings.cpu_minutes
        return replace(
            paper,
            epochs=self.setting("epochs", paper.epochs),
            learning_rate=self.setting("learning_rate", paper.learning_rate),
            class_weights=samples.class_weights if samples else None,
            cpu_limit_s=60 * minutes / fits if minutes else None,
        )

    def records(self) -> list[Record]:
        return (load_ptb if self.database == PTB else load_ptbxl)(self.data)

    def read(self, record: Record, leads: Sequence[str] | None = None) -> Signal:
        signal = record.read(leads)
        if self.settings.database in (None, PTB):
            return signal
        return Signal(
            resample(signal.mv, signal.rate_hz, PTBXL_RATE_HZ), PTBXL_RATE_HZ, signal.leads
        )

    def rate_hz(self) -> int:
        """The working rate: that of the records, unless the user gave another."""
        return self.setting("rate", 1000 if self.database == PTB else PTBXL_RATE_HZ)

    def cohort(self, groups: Groups, paper: Mapping[str, int]) -> Groups:
        """The groups to use, given how many patients the paper had in each."""
        if self.database == COHORT:
            groups = draw_cohort(groups, paper, self.settings.seed)
        ill = [name for name in groups if name not in (CONTROL, OTHER)]
        self.details["infarct_patients"] = {
            "ours": sum(patient_count(groups[name]) for name in ill),
            "paper": sum(paper[name] for name in ill),
        }
        return groups

    @property
    def one_split(self) -> bool:
        """All of PTB-XL has enough patients for one split to do the work of a paper's folds."""
        return self.database == ALL_PATIENTS and not self.settings.folds

    def folds(
        self, samples: Samples, paper: int | None, by: Unit, *, validate: bool = False
    ) -> list[Fold]:
        """The paper's number of folds; None leaves one patient out."""
        if self.one_split and by == "patient":
            return [official_fold(samples, validate=validate)]
        count = self.setting("folds", paper, None if paper else "leave one patient out")
        folds = k_folds(samples, count, by, validate=validate, seed=self.settings.seed)
        return folds[:1] if self.one_split else folds

    def limit(self, records: Sequence[Record]) -> list[Record]:
        """The records of the first `--patients` patients in each fold."""
        most = self.setting("patients", None, "all")
        kept: dict[int | None, set[str]] = {}
        for record in records:
            if len(patients := kept.setdefault(record.fold, set())) < (most or len(records)):
                patients.add(record.patient)
        return [record for record in records if record.patient in kept[record.fold]]

    def collect(
        self,
        groups: Groups,
        cut: Callable[[Record], NDArray | Overlapping],
        mix: Mapping[str, int] | None = None,
        *,
        limited: bool = False,
    ) -> Samples:
        """The samples that `cut` makes of each record. The group OTHER is only ever tested.

        `mix` is the size of each class in the paper's data.
        `limited` says that `--patients` has been applied to the groups already.
        """
        classes = tuple(name for name in groups if name != OTHER)
        require_patients({name: groups[name] for name in classes})
        most = self.setting("per_record", None, "all")
        groups = groups if limited else {name: self.limit(group) for name, group in groups.items()}
        chosen = [(name, record) for name, group in groups.items() for record in group]
        pieces, spans, labels, records = [], [], [], []
        for name, record in progress(chosen, "preprocessing", "record"):
            made = cut(record)
            if not isinstance(made, Overlapping):
                made = Overlapping(made, np.arange(len(made))[:, None] + [0, 1])
            if count := len(made.x):
                kept = np.linspace(0, count, min(most or count, count), endpoint=False).astype(int)
                pieces.append(made.x[kept].astype(np.float32))
                spans.append(made.spans[kept])
                labels.append(UNTRAINED if name == OTHER else classes.index(name))
                records.append(record)
        if len(records) < len(chosen):
            self.changed["empty"] = f"{len(chosen) - len(records)} records gave no sample"
        labelled = list(zip(records, labels, strict=True))
        require_patients({c: [r for r, y in labelled if y == i] for i, c in enumerate(classes)})
        owner = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
        shares = tuple(mix[c] / sum(mix[c] for c in classes) for c in classes) if mix else None
        x, y = np.concatenate(pieces), np.array(labels)[owner]
        return Samples(x, y, owner, np.concatenate(spans), records, classes, shares)

    def fit(
        self, learner: Learner, samples: Samples, folds: Sequence[Fold], label: str
    ) -> list[Arrays]:
        if any(len(set(samples.y[fold.train])) < len(samples.classes) for fold in folds):
            raise InputError(f"{label}: a fold has none of one class to learn from: raise --folds")
        return self.runner.map(_fit, (learner, samples.x, samples.y), folds, label)

    def score(
        self, learner: Learner, samples: Samples, folds: Sequence[Fold], label: str
    ) -> Scored:
        return Scored.pool(samples, folds, self.fit(learner, samples, folds, label))


def _fit(shared: tuple[Learner, NDArray, NDArray], fold: Fold) -> Arrays:
    learner, x, y = shared
    return learner(x, y, fold)
