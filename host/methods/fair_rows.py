"""The cells that every row of the fair comparison has."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.host.data import Record
from beatwise.host.evaluation.figures import Figures
from beatwise.host.evaluation.scoring import Scores


def aucs(records: Sequence[Record], scores: NDArray, threshold: float) -> dict[str, Any]:
    """As `evaluate` has them: a record with no score (NaN) stays in, ranked at `threshold`."""
    figures = Figures(records, Scores(scores[:, None], scores >= threshold, []), threshold)
    headline = figures.headline(intervals=("auc_vs_norm", "auc_vs_all"))
    kept = {key: headline[key] for key in ("auc_vs_norm", "auc_vs_all", "intervals")}
    return kept | {"unscored": int(np.isnan(scores).sum())}


def lead_list(leads: Sequence[str]) -> str:
    return ", ".join(leads) if len(leads) <= 3 else f"{len(leads)} leads"
