"""From logits to probabilities and thresholds, on validation records."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_recall_curve

from beatwise.device.metadata import ModelInfo

Scores = NDArray[np.float64]
Labels = NDArray[np.bool_]

_SENSITIVE = 0.95
_SPECIFIC = 0.95
_LEAST_FAULT_LOGIT = 0.0
_SLOPES = (0.05, 8.0)


def calibrate(info: ModelInfo, logits: Scores, labels: Labels) -> ModelInfo:
    """Both arrays are (records, classes). A site's probability is conditional on an infarct."""
    located = labels[:, 1:].any(axis=1)
    pairs = [platt(logits[:, 0], labels[:, 0])]
    pairs += [platt(logits[located, at], labels[located, at]) for at in range(1, labels.shape[1])]
    probabilities = expit(pairs[0][0] * logits[:, 0] + pairs[0][1])
    points = operating_points(probabilities, labels[:, 0])
    least = np.quantile(probabilities[~labels[:, 0]], info.training.get("least_specificity", 0))
    sites = [
        _best_f1(expit(slope * logits[located, at] + bias), labels[located, at])
        for at, (slope, bias) in enumerate(pairs)
        if at
    ]
    thresholds = (max(points["balanced"], round(float(least), 3)), *sites)
    return replace(info, calibration=tuple(pairs), thresholds=thresholds, operating_points=points)


def _best_f1(probabilities: Scores, labels: Labels) -> float:
    """For calibrated probabilities, F1 peaks at a threshold of half its peak. A rare site would
    seldom be named from 0.5."""
    precision, recall, _ = precision_recall_curve(labels, probabilities)
    f1 = 2 * precision * recall / np.maximum(precision + recall, 1e-9)
    return round(float(np.clip(f1.max() / 2, 0.05, 0.5)), 3)


def calibrate_setup_check(info: ModelInfo, logits: Scores, infarct: Labels) -> ModelInfo:
    """`logits` are the fault's, on recordings whose set-up is right."""
    refusals = info.training["refusals"]
    lowest = max(
        np.quantile(logits, 1 - refusals),
        np.quantile(logits[infarct], 1 - 2 * refusals),
        _LEAST_FAULT_LOGIT,
    )
    return replace(
        info, thresholds=(round(min(float(expit(lowest)), 0.9999), 4), *info.thresholds[1:])
    )


def platt(logits: Scores, labels: Labels) -> tuple[float, float]:
    """The slope and bias of Platt's scaling, whose softened labels keep a small set from giving
    certainties. The slope stays positive: a useless network is not turned round by chance."""
    positives, negatives = labels.sum(), (~labels).sum()
    if not positives or not negatives:
        return 1.0, 0.0
    soft = np.where(labels, (positives + 1) / (positives + 2), 1 / (negatives + 2))
    fitted = LogisticRegression(C=1e3).fit(
        np.tile(logits, 2)[:, None], np.repeat([1, 0], len(logits)), np.r_[soft, 1 - soft]
    )
    slope = float(np.clip(fitted.coef_[0, 0], *_SLOPES))
    bias = fitted.intercept_[0] + (fitted.coef_[0, 0] - slope) * logits.mean()
    return round(slope, 4), round(float(bias), 4)


def operating_points(probabilities: Scores, labels: Labels) -> dict[str, float]:
    """`balanced` makes sensitivity and specificity equal, which varies less than Youden's point."""
    values = np.unique(probabilities)
    cuts = (values[1:] + values[:-1]) / 2 if len(values) > 1 else values
    missed = np.searchsorted(np.sort(probabilities[labels]), cuts) / labels.sum()
    cleared = np.searchsorted(np.sort(probabilities[~labels]), cuts) / (~labels).sum()
    balanced = cuts[np.argmin(np.abs(1 - missed - cleared))]
    points = {
        "sensitive": min(balanced, np.quantile(probabilities[labels], 1 - _SENSITIVE)),
        "balanced": balanced,
        "specific": max(balanced, np.quantile(probabilities[~labels], _SPECIFIC)),
    }
    return {name: round(float(np.clip(value, 0.001, 0.999)), 3) for name, value in points.items()}
