"""What a confusion matrix says, at the class mix of a paper's data."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from beatwise.host.metrics import ratio


def confusion_measures(
    confusion: ArrayLike, shares: Sequence[float] | None = None
) -> dict[str, float]:
    """`confusion` has a row for each true class. Rows are scaled to `shares`, if given.

    `largest_class` is the accuracy of always answering the largest class, and
    `balanced_accuracy` the mean recall of the classes that were tested.
    """
    cells = np.asarray(confusion, float)
    sizes = cells.sum(axis=1)
    rates = cells / np.maximum(sizes, 1)[:, None]
    mix = sizes if shares is None else (sizes > 0) * np.asarray(shares)
    mix, recalls = mix / mix.sum(), np.diag(rates)
    balanced = float(recalls[sizes > 0].mean())
    measures = {
        "accuracy": float(mix @ recalls),
        "balanced_accuracy": balanced,
        "largest_class": float(mix.max()),
    }
    if len(cells) != 2:
        return measures | {"mean_recall": balanced}
    (_, fp), (fn, tp) = mix[:, None] * rates
    return measures | {
        "sensitivity": float(recalls[1]),
        "specificity": float(recalls[0]),
        "precision": ratio(tp, tp + fp),
        "f1": ratio(2 * tp, 2 * tp + fp + fn),
        "youden": float(recalls.sum() - 1),
    }
