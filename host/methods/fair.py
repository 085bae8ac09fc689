"""The comparison on equal terms: every classifier on the same PTB-XL folds, split by patient.

Folds 1 to 8 train, on MI against everything else; fold 9 validates; fold 10 is scored by record.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.device.model import shipped_models
from beatwise.errors import InputError
from beatwise.host.data import Record, Signal, Split, load_ptbxl, split_by_fold

from . import fair_models
from .catalogue import METHODS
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
from .study import FeatureMethod, Study

FEATURE_METHODS = ("swt-svm", "swt-knn", "dwt-pca", "fbse-ewt")
NETWORKS: tuple[str, ...] = ("inception", "lstm-lead-ii", "lstm-12-lead", "lstm-any-rate")
NETWORKS += ("dilated-resnet", "cnn-2d", "mlp", "resnet")
# PTB-XL has every record at this rate, so a partial download cannot hint at a class by its rate.
_COMMON_RATE_HZ = 100


def short_name(name: str) -> str:
    return Path(name).stem if name.endswith(".tflite") else Path(name).name


def settings_of(name: str) -> tuple[str, ...]:
    if name in FEATURE_METHODS:
        return tuple(each for each in METHODS[name].settings if each not in ("folds", "rate"))
    if name in NETWORKS:
        return ("patients", "epochs", "learning_rate")
    if name in shipped_models() or (name not in METHODS and Path(name).is_file()):
        return ("patients",)
    choices = ", ".join(dict.fromkeys([*FEATURE_METHODS, *NETWORKS, *shipped_models()]))
    raise InputError(f"--fair compares classifiers: give a model file, or one of {choices}")


def _groups(records: Sequence[Record]) -> dict[str, list[Record]]:
    return infarct_groups(records) | {OTHER: [r for r in records if not (r.infarct or r.normal)]}


def _feature_row(study: Study, method: FeatureMethod, split: Split) -> dict[str, Any]:
    def cut(record: Record) -> NDArray:
        mv, rate_hz, leads = record.read(method.leads)
        return method.features(
            Signal(resample(mv, rate_hz, _COMMON_RATE_HZ), _COMMON_RATE_HZ, leads)
        )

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
    if study.name in FEATURE_METHODS:
        module = METHODS[study.name].load()
        rows = [_feature_row(study, method, split) for method in module.fair(study)]
    else:
        measure = fair_models.trained_row if study.name in NETWORKS else fair_models.file_row
        rows = [measure(study, split)]
    names = " ".join(record.name for record in split.test)
    return {
        "study": "PTB-XL fold 10, by record",
        "departures": [],
        "tested": hashlib.sha256(names.encode()).hexdigest()[:16],
        "counts": {
            name: {"patients": patient_count(group), "samples": len(group)}
            for name, group in _groups(split.test).items()
        },
        "rows": rows,
    }
