"""The comparison on equal terms: every classifier on the same PTB-XL folds, split by patient.

Folds 1 to 8 train, on MI against everything else; fold 9 validates; fold 10 is scored by record.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.errors import InputError
from beatwise.host.data import Record, Signal, Split, load_ptbxl, split_by_fold

from . import fair_models
from .catalogue import FAIR_FEATURES, FAIR_NETWORKS, FAIR_SHIPPED, METHODS
from .cohorts import PTBXL_RATE_HZ
from .fair_rows import aucs, lead_list
from .folds import fold_of
from .results import Result
from .samples import (
    CONTROL,
    INFARCT,
    OTHER,
    infarct_groups,
    patient_count,
    require_patients,
    resample,
)
from .settings import ALL_PATIENTS
from .study import FeatureMethod, Study

_NOT_FAIR = ("folds", "rate", "database", "cpu_minutes")


def settings_of(name: str) -> tuple[str, ...]:
    if name in FAIR_FEATURES:
        return tuple(each for each in METHODS[name].settings if each not in _NOT_FAIR)
    if name in FAIR_NETWORKS:
        return ("patients", "epochs", "learning_rate")
    if name in FAIR_SHIPPED or (name not in METHODS and Path(name).is_file()):
        return ("patients",)
    choices = ", ".join([*FAIR_FEATURES, *FAIR_NETWORKS, *FAIR_SHIPPED])
    raise InputError(f"--fair compares classifiers: give a model file, or one of {choices}")


def _groups(records: Sequence[Record]) -> dict[str, list[Record]]:
    return infarct_groups(records) | {OTHER: [r for r in records if not (r.infarct or r.normal)]}


def _feature_row(study: Study, method: FeatureMethod, split: Split) -> dict[str, Any]:
    def cut(record: Record) -> NDArray:
        mv, rate_hz, leads = record.read(method.leads)
        return method.features(Signal(resample(mv, rate_hz, PTBXL_RATE_HZ), PTBXL_RATE_HZ, leads))

    groups = _groups([*split.train, *split.validation, *split.test])
    two = {CONTROL: groups[CONTROL] + groups[OTHER], INFARCT: groups[INFARCT]}
    samples = study.collect(two, cut, limited=True)
    fold = fold_of(samples, split)
    [result] = study.fit(method.learner, samples, [fold], method.name)
    margins = result["scores"][:, 1] - result["scores"][:, 0]
    owners = np.array([record.name for record in samples.records])[samples.owner[fold.test]]
    own = (margins[owners == record.name] for record in split.test)
    scores = np.array([each.mean() if len(each) else np.nan for each in own])
    return {
        "name": method.name,
        "input": f"features of {lead_list(method.leads)}",
        "parameters": int(result["parameters"]),
        "float": aucs(split.test, scores, 0),
        "int8": None,
    }


def run(study: Study) -> Result:
    groups = _groups(load_ptbxl(study.data)).values()
    split = split_by_fold(sorted((r for g in groups for r in study.limit(g)), key=lambda r: r.name))
    for part in (split.train, split.validation, split.test):
        require_patients(infarct_groups(part))
    if study.name in FAIR_FEATURES:
        module = METHODS[study.name].load()
        rows = [_feature_row(study, method, split) for method in module.fair(study)]
    else:
        measure = fair_models.trained_row if study.name in FAIR_NETWORKS else fair_models.file_row
        rows = [measure(study, split)]
    names = " ".join(record.name for record in split.test)
    return {
        "study": "PTB-XL fold 10, by record",
        "database": ALL_PATIENTS,
        "departures": [],
        "tested": hashlib.sha256(names.encode()).hexdigest()[:16],
        "counts": {
            name: {"patients": patient_count(group), "samples": len(group)}
            for name, group in _groups(split.test).items()
        },
        "rows": rows,
    }
