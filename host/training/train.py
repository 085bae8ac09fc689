"""A recipe and a split of records to a trained float network."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatwise.device.metadata import ModelInfo
from beatwise.errors import InputError
from beatwise.host.conditions import Noise
from beatwise.host.data import Record, Split
from beatwise.host.windows import load_windows

from .fit import first_outputs, fit_network, training_windows
from .recipe import Recipe
from .run import Run
from .setup_check import train_setup_check
from .targets import class_labels, make_targets, supported_sites
from .teacher import taught

_CALIBRATION_WINDOWS = 1000

log = logging.getLogger(__name__)


def train(
    recipe: Recipe, split: Split, *, name: str, source: str, data: Path | None = None, seed: int = 0
) -> Run:
    """`source` credits the records in the model file. `data` is where to find `nstdb`."""
    if recipe.setup_check:
        return train_setup_check(recipe, split, name=name, source=source, data=data, seed=seed)
    # A teacher learns from all the records, even if its student keeps only some.
    every = split.train
    split = Split(
        *([r for r in part if recipe.keep(r)] for part in (split.train, split.validation))
    )
    classes = ("infarct", *(supported_sites(split) if recipe.sites else ()))
    noise = Noise.find(data, testing=False) if recipe.front_ends else None
    if recipe.front_ends and noise is None:
        log.warning("no nstdb in the data folder: training without real muscle or electrode noise")
    for part, records in (("training", split.train), ("validation", split.validation)):
        _expect_both_classes(records, f"{part} set")

    validation = load_windows(split.validation, recipe.window, label=f"{name}: validation windows")
    windows = training_windows(recipe, split.train, noise, label=f"{name}: training windows")
    used = [split.train[index] for index in np.unique(windows.record)]
    _expect_both_classes(used, "readable part of the training set")
    _expect_both_classes(
        [split.validation[index] for index in np.unique(validation.record)],
        "readable part of the validation set",
    )

    if lessons := taught(recipe, every, classes, seed=seed, label=name):
        targets = replace(lessons, values=lessons.values[[*map(recipe.keep, every)]])
    else:
        targets = make_targets(split.train, classes, side_tasks=recipe.side_tasks)
    other = np.array([not (record.infarct or record.normal) for record in split.train])
    targets.values[other, 0] += recipe.other_disease_target * (1 - targets.values[other, 0])
    labels = class_labels(split.validation, classes)
    watched = None
    if recipe.schedule.patience and not recipe.side_tasks:
        watched = recipe.window.network_input(validation.uv), labels[validation.record]
    network = fit_network(recipe, windows, targets, validation=watched, seed=seed, label=name)

    sample = np.random.default_rng(seed).permutation(len(windows.uv))[:_CALIBRATION_WINDOWS]
    training = {
        "data": source,
        "records": len(used),
        "patients": len({record.patient for record in used}),
        "infarcts": sum(record.infarct for record in used),
        "other_diagnoses": sum(not (record.infarct or record.normal) for record in used),
        "acute": sum(record.stage == "acute" for record in used),
        "validation_records": len(split.validation),
        "epochs": recipe.schedule.epochs,
        "front_ends": recipe.front_ends,
        "teacher": bool(lessons),
        "real_noise": noise is not None,
        "least_specificity": recipe.least_specificity,
        "seed": seed,
    }
    return Run(
        recipe.for_device(first_outputs(recipe, network, len(classes))),
        ModelInfo(
            name,
            recipe.description,
            recipe.window,
            classes,
            calibration=((1.0, 0.0),) * len(classes),
            thresholds=(0.5,) * len(classes),
            training=training,
        ),
        windows.uv[sample],
        validation,
        labels,
    )


def _expect_both_classes(records: Sequence[Record], what: str) -> None:
    infarcts = sum(record.infarct for record in records)
    if not 0 < infarcts < len(records):
        raise InputError(
            f"the {what} has {infarcts} records with an infarct and {len(records) - infarcts} "
            "without: it needs both, so add records (`beatwise analyze` says why one is unreadable)"
        )
