"""Run records through the same pipeline as `analyze`, given only the leads the model needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from beatwise.device import analyze
from beatwise.device.events import INFARCT
from beatwise.device.model import Model
from beatwise.host.conditions import HIGHPASS_HZ, Condition
from beatwise.host.data import Record
from beatwise.host.progress import progress
from beatwise.host.windows import MAX_SECONDS, record_rng, source_leads

CLEAN = "as recorded"
_TEST_SEED = 1 << 16  # apart from the seeds of the training front ends


@dataclass(frozen=True)
class Scores:
    """A row for each record. One that was refused has a `cause`, and NaN for probabilities."""

    probability: NDArray[np.float64]  # (records, classes)
    flagged: NDArray[np.bool_]  # the verdict was an infarct pattern
    cause: list[str | None]
    strength: list[str | None] = field(default_factory=list)
    caution: list[str | None] = field(default_factory=list)

    @property
    def refused(self) -> NDArray[np.bool_]:
        return np.isnan(self.probability[:, 0])


def score_records(
    model: Model, records: Sequence[Record], *, threshold: float | None = None
) -> Scores:
    return score_conditions(model, records, {}, threshold=threshold)[CLEAN]


def score_conditions(
    model: Model,
    records: Sequence[Record],
    conditions: Mapping[str, Condition],
    *,
    threshold: float | None = None,
    backend: str | None = None,
    label: str | None = None,
) -> dict[str, Scores]:
    """The scores under each condition, and under CLEAN."""
    sites = model.info.classes[1:]
    count = len(records)
    scores = {
        name: Scores(np.full((count, 1 + len(sites)), np.nan), np.zeros(count, bool), [])
        for name in (CLEAN, *conditions)
    }
    for row, record in enumerate(progress(records, label, "record")):
        clean = record.read(source_leads(model.info.window.leads), MAX_SECONDS)
        for name, each in scores.items():
            signal = (
                clean if name == CLEAN else conditions[name](clean, record_rng(record, _TEST_SEED))
            )
            result = analyze(
                *signal,
                model=model,
                backend=backend,
                threshold=threshold,
                highpass=HIGHPASS_HZ.get(name, 0),
            )
            each.cause.append(result.cause)
            each.strength.append(result.strength)
            each.caution.append(result.caution)
            each.flagged[row] = result.verdict == INFARCT
            if result.probability is not None:
                by_site = result.sites or {}
                each.probability[row] = [result.probability, *(by_site[site] for site in sites)]
    return scores
