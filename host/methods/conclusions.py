"""One rule for every method, from its result files to a plain conclusion."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .catalogue import Method
from .results import Result

REPRODUCED, ONLY_MIXED = "reproduced", "reproduced only with patients mixed"
NOT_REPRODUCED, UNTESTABLE, UNFINISHED = "not reproduced", "cannot be tested here", "runs remain"
_MARGIN = 0.02
_LEAST_PATIENTS = 0.5  # of the paper's patients with an infarct


class Evidence(NamedTuple):
    """A figure, as a result file holds it, and that result."""

    figure: dict[str, Any]
    result: Result

    @property
    def few_patients(self) -> bool:
        patients = self.result.get("infarct_patients")
        return bool(patients and patients["ours"] < _LEAST_PATIENTS * patients["paper"])


def at_chance(figure: dict[str, Any]) -> bool:
    """Whether the interval of its balanced accuracy reaches down to that of guessing."""
    interval = figure.get("intervals", {}).get("balanced_accuracy")
    return bool(interval and interval[0] <= 1 / len(figure["counts"]))


def compared_measures(published: dict[str, float]) -> list[str]:
    return [name for name in ("accuracy", "auc") if name in published] or list(published)


def _credited(figure: dict[str, Any]) -> dict[str, float]:
    """Our measures. An accuracy that one constant answer matches counts only as far as balanced."""
    ours: dict[str, float] = figure["ours"]
    if "accuracy" in ours and ours["accuracy"] <= ours["largest_class"]:
        return ours | {"accuracy": min(ours["accuracy"], ours["balanced_accuracy"])}
    return ours


def _reaches(figure: dict[str, Any]) -> bool:
    ours, published = _credited(figure), figure["published"]
    if at_chance(figure):
        return False
    return all(ours[name] >= published[name] - _MARGIN for name in compared_measures(published))


def evidence(task: str, results: Sequence[Result | None]) -> list[Evidence]:
    """The measured figures of a task, the most accurate first."""
    found = [
        Evidence(figure, result)
        for result in filter(None, results)
        for figure in result["figures"]
        if figure["task"] == task and not figure["refused"]
    ]
    return sorted(found, key=lambda each: -_credited(each.figure).get("accuracy", 0))


def conclude(
    method: Method, task: str, results: Sequence[Result | None]
) -> tuple[str, Evidence | None]:
    """The conclusion, and the figure that it rests on. A run that is still missing is None.

    A figure with patients mixed counts only if the paper did not keep them apart, and a figure by
    patient only if there were enough patients. Every conclusion but the best needs all the runs.
    """
    found = evidence(task, results)
    apart = [each for each in found if not (each.figure["mixed"] or each.few_patients)]
    mixed = [each for each in found if each.figure["mixed"] and not method.by_patient]
    for conclusion, candidates in ((REPRODUCED, apart), (ONLY_MIXED, mixed)):
        if reached := next((each for each in candidates if _reaches(each.figure)), None):
            return (conclusion if conclusion == REPRODUCED or all(results) else UNFINISHED), reached
    best = next((each for each in found if each in apart or each in mixed), None)
    if not all(results):
        return UNFINISHED, best
    return (NOT_REPRODUCED if apart else UNTESTABLE), best
