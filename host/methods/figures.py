"""A measured figure with the published one, its interval and what it was measured on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.host.metrics import auc, patient_bootstrap

from .measures import confusion_measures
from .samples import UNTRAINED, Samples
from .study import Scored
from .transforms.separability import geometric_separability, mean_distance

# A network must beat chance by this much on the samples that it learnt from.
_LEAST_FIT = 0.05


@dataclass(frozen=True)
class Figure:
    """Shares run from 0 to 1. `interval` is the first measure's, at 95 % over patients.

    `counts` gives the patients and samples tested in each class. `refused` says why there is no
    figure of ours. `confusion` has a row for each true class, in the order of `counts`.
    `intervals` are those of further measures, and `shares` the class mix that the measures are
    weighted to. `task` names the claim that this figure tests; `mixed` says that some patient was
    both learnt from and tested; `training` says how the networks' training went.
    """

    title: str
    ours: dict[str, float] = field(default_factory=dict)
    published: dict[str, float] = field(default_factory=dict)
    interval: tuple[float, float] | None = None
    counts: dict[str, dict[str, int]] = field(default_factory=dict)
    confusion: list[list[int]] | None = None
    refused: str | None = None
    places: int = 1  # the decimals of a percentage that are worth showing
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    shares: tuple[float, ...] | None = None
    task: str | None = None
    mixed: bool = False
    training: dict[str, Any] | None = None


def _training(scored: Scored) -> dict[str, Any] | None:
    if not (fits := [fit for fit in scored.fits if "losses" in fit]):
        return None
    epochs = [len(fit["losses"]) for fit in fits]
    return {
        "networks": len(fits),
        "epochs": {"least": min(epochs), "median": float(np.median(epochs)), "most": max(epochs)},
        "out_of_time": sum(bool(fit["out_of_time"]) for fit in fits),
        "balanced_accuracy": float(np.mean([fit["fit"] for fit in fits])),
    }


def classification(
    title: str,
    scored: Scored,
    published: dict[str, float] | None = None,
    task: str | None = None,
) -> Figure:
    """Refused if the classifier gives one answer to everything, or has learnt nothing."""
    samples, count = scored.samples, len(scored.samples.classes)
    learnt = samples.y[scored.rows] != UNTRAINED
    rows, scores = scored.rows[learnt], scored.scores[learnt]
    truth, called, patients = samples.y[rows], scores.argmax(axis=1), samples.patients[rows]
    tested, training = np.unique(truth), _training(scored)

    def confusion(drawn: NDArray | slice) -> NDArray:
        cells = np.bincount(truth[drawn] * count + called[drawn], minlength=count * count)
        return cells.reshape(count, count)

    def measures(drawn: NDArray | slice) -> dict[str, float]:
        return confusion_measures(confusion(drawn), samples.shares)

    figure = Figure(
        title,
        published=published or {},
        counts=samples.counts(rows),
        confusion=confusion(slice(None))[tested].tolist(),
        shares=samples.shares,
        task=task,
        mixed=scored.mixed,
        training=training,
    )
    if len(set(called)) == 1:
        return replace(figure, refused=f"it answered {samples.classes[called[0]]} every time")
    if training and training["balanced_accuracy"] < 1 / count + _LEAST_FIT:
        return replace(figure, refused="the network did not learn even its training samples")

    def interval(measure: str) -> tuple[float, float]:
        return patient_bootstrap(lambda drawn: measures(drawn)[measure], patients)

    ours, intervals = measures(slice(None)), {"balanced_accuracy": interval("balanced_accuracy")}
    if count == 2:
        ours["auc"] = auc(truth, scores[:, 1])
    if "auc" in figure.published:
        intervals["auc"] = patient_bootstrap(lambda i: auc(truth[i], scores[i, 1]), patients)
    return replace(figure, ours=ours, interval=interval("accuracy"), intervals=intervals)


def called_infarct(title: str, scored: Scored) -> Figure:
    called = scored.scores.argmax(axis=1) == 1
    patients = scored.samples.patients[scored.rows]
    return Figure(
        title,
        {"called_mi": float(called.mean())},
        interval=patient_bootstrap(lambda drawn: called[drawn].mean(), patients),
        counts=scored.samples.counts(scored.rows),
    )


def feature_quality(
    samples: Samples, features: NDArray, published: Sequence[float] = ()
) -> list[Figure]:
    """`published` is the separability, then the distance among controls and among MI."""
    counts = samples.counts(np.arange(len(features)))
    ours = {
        "separability": geometric_separability(features, samples.y),
        "control_distance": mean_distance(features[samples.y == 0]),
        "mi_distance": mean_distance(features[samples.y == 1]),
    }
    across = {"separability": geometric_separability(features, samples.y, samples.patients)}
    theirs = dict(zip(ours, published, strict=False))
    return [
        Figure(
            f"The {features.shape[1]} features, fitted to all patients", ours, theirs, None, counts
        ),
        Figure("The same, with the neighbour from another patient", across, counts=counts),
    ]
