"""The rule that turns results into a conclusion."""

import pytest

from beatwise.host.methods import METHODS
from beatwise.host.methods.conclusions import conclude

APART, MAY_MIX = METHODS["lstm-lead-ii"], METHODS["cnn-2d"]


def result(accuracy, *, mixed=False, patients=148, low=0.6, refused=None, **ours):
    figure = {
        "task": "MI",
        "ours": {"accuracy": accuracy, "largest_class": 0.5, "auc": 0.9} | ours,
        "published": {"accuracy": 0.9, "auc": 0.9},
        "intervals": {"balanced_accuracy": [low, 1]},
        "counts": {"control": {}, "MI": {}},
        "mixed": mixed,
        "refused": refused,
    }
    return {"figures": [figure], "infarct_patients": {"ours": patients, "paper": 148}}


@pytest.mark.parametrize(
    ("method", "results", "conclusion", "shown"),
    [
        (APART, [result(0.7), result(0.885), None], "reproduced", 0.885),
        (APART, [result(0.7), result(0.875)], "not reproduced", 0.875),
        (APART, [result(0.7), None], "runs remain", 0.7),
        (APART, [result(0.9, auc=0.87)], "not reproduced", 0.9),
        (APART, [result(0.9, largest_class=0.9, balanced_accuracy=0.87)], "not reproduced", 0.9),
        (APART, [result(0.9, largest_class=0.95, balanced_accuracy=0.9)], "reproduced", 0.9),
        (APART, [result(0.8, largest_class=0.95, balanced_accuracy=0.9)], "not reproduced", 0.8),
        (
            APART,
            [result(0.8, largest_class=0.8, balanced_accuracy=0.6), result(0.7)],
            "not reproduced",
            0.7,
        ),
        (APART, [result(0.9, low=0.5)], "not reproduced", 0.9),
        (APART, [result(0.95, patients=19)], "cannot be tested here", None),
        (APART, [result(0.95, refused="constant")], "cannot be tested here", None),
        (APART, [result(0.95, mixed=True), result(0.7)], "not reproduced", 0.7),
        (
            MAY_MIX,
            [result(0.95, mixed=True), result(0.7)],
            "reproduced only with patients mixed",
            0.95,
        ),
        (MAY_MIX, [result(0.95, mixed=True), None], "runs remain", 0.95),
        (MAY_MIX, [result(0.95, mixed=True), result(0.9)], "reproduced", 0.9),
    ],
)
def test_the_conclusion_and_the_figure_shown(method, results, conclusion, shown):
    said, evidence = conclude(method, "MI", results)
    assert (said, evidence and evidence.figure["ours"]["accuracy"]) == (conclusion, shown)
