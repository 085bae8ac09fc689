"""What networks that see every lead can teach one that sees fewer."""

import hashlib
import inspect
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from beatwise.device.leads import available_leads
from beatwise.host.cache import Arrays, cached
from beatwise.host.data import Record
from beatwise.host.windows import WindowSet
from beatwise.kernels.window import Window

from .augment import Augmentation
from .fit import fit_network, training_windows
from .loop import predict
from .recipe import Recipe
from .targets import Targets, make_targets

_MEMBERS = 3
_TRUST = 0.8
_FEWEST_RECORDS = 500  # with fewer, a teacher knows less than the labels do
_SHAPES = 24
_SHAPE_WEIGHT = 0.3
_QRS_HALF_MS = 80

log = logging.getLogger(__name__)


def taught(
    recipe: Recipe, records: Sequence[Record], classes: Sequence[str], *, seed: int, label: str
) -> Targets | None:
    """The labels blended with an ensemble's opinion, and the QRS of unseen leads as side tasks."""
    teacher = recipe.teacher
    if teacher is None:
        return None
    needed = set(teacher.window.leads)
    if len(records) < _FEWEST_RECORDS or any(
        not needed <= available_leads(record.read().leads) for record in records
    ):
        log.info("no teacher: it takes %d training records with twelve leads", _FEWEST_RECORDS)
        return None

    targets = make_targets(records, classes, side_tasks=teacher.side_tasks)

    def compute() -> Arrays:
        windows = training_windows(teacher, records, None, label=f"{label}: teachers' windows")
        logits = np.zeros(targets.values.shape)
        for member in range(1, _MEMBERS + 1):
            shown = f"{label}: teacher {member} of {_MEMBERS}"
            network = fit_network(teacher, windows, targets, seed=seed + member, label=shown)
            outputs = predict(network, teacher.window.network_input(windows.uv))
            logits += windows.record_means(outputs, len(records)) / _MEMBERS
        return {"logits": logits, "shapes": _qrs_shapes(windows, teacher.window, len(records))}

    if callable(teacher.network):
        lessons = compute()  # a function may depend on things that no cache key covers
    else:
        # Every model with the same records and targets has the same teachers.
        digest = hashlib.sha256(targets.values.tobytes()).hexdigest()
        settings = replace(teacher, keep=bool), seed, digest
        code = [inspect.getmodule(each) for each in (fit_network, predict, Augmentation, WindowSet)]
        lessons = cached(compute, records, settings, [*filter(None, code), teacher.module()])
    logits, shapes = lessons["logits"], lessons["shapes"]
    opinion = np.where(np.isnan(logits), targets.values, expit(logits))
    values = np.c_[_TRUST * opinion + (1 - _TRUST) * targets.values, shapes]
    weights = np.r_[targets.weights, [_SHAPE_WEIGHT] * shapes.shape[1]]
    outputs = slice(None if recipe.side_tasks else len(classes))
    return Targets(values[:, outputs].astype(np.float32), weights[outputs].astype(np.float32))


def _qrs_shapes(windows: WindowSet, window: Window, records: int) -> NDArray[np.float64]:
    """Each record's principal components of QRS, squashed to lie between 0 and 1."""
    first, last = ((window.before_ms + s * _QRS_HALF_MS) * window.rate_hz // 1000 for s in (-1, 1))
    qrs = window.network_input(windows.uv[:, first:last]).reshape(len(windows.uv), -1)
    means = windows.record_means(qrs, records)
    components = np.linalg.svd(np.nan_to_num(means - np.nanmean(means, 0)), full_matrices=False)[0]
    shapes: NDArray[np.float64] = expit(2 * np.sqrt(records) * components[:, :_SHAPES])
    return shapes
