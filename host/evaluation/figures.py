"""The figures for one set of scored records.

A refused record stays in all of them. It is ranked at the threshold, where it favours neither
class, and it counts against both sensitivity and specificity.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from beatwise.device.events import INFARCT, NO_INFARCT
from beatwise.device.metadata import ModelInfo
from beatwise.host import metrics
from beatwise.host.data import Record
from beatwise.host.metrics import Rows, auc, patient_bootstrap, ratio

from .scoring import Scores

_AGE_BANDS = ((50, "under 50"), (65, "50 to 64"), (80, "65 to 79"), (np.inf, "80 and over"))
_STATEMENTS = {
    "CLBBB": "left bundle branch block",
    "CRBBB": "right bundle branch block",
    "LAFB": "left anterior fascicular block",
    "LVH": "left ventricular hypertrophy",
    "AFIB": "atrial fibrillation",
    "PACE": "pacemaker",
}
_SUPERCLASSES = {"CD": "conduction disturbance", "HYP": "hypertrophy", "STTC": "ST or T change"}


class Figures:
    def __init__(self, records: Sequence[Record], scores: Scores, threshold: float) -> None:
        self.records, self.scores = records, scores
        self.infarct = np.array([record.infarct for record in records])
        self.normal = np.array([record.normal for record in records])
        self.patients = np.array([record.patient for record in records])
        self.rank = np.nan_to_num(scores.probability[:, 0], nan=threshold)
        self.cleared = ~scores.flagged & ~scores.refused
        self._statistics: dict[str, Callable[[Rows], float]] = {
            "auc_vs_norm": lambda rows: self._auc(rows[(self.infarct | self.normal)[rows]]),
            "auc_vs_all": self._auc,
            "sensitivity": self._share(scores.flagged, self.infarct),
            "specificity": self._share(self.cleared, ~self.infarct),
            "specificity_vs_norm": self._share(self.cleared, self.normal),
            "false_positives": self._share(scores.flagged, ~self.infarct),
            "false_positives_vs_norm": self._share(scores.flagged, self.normal),
            "refused": self._share(scores.refused, np.ones(len(records), bool)),
        }

    def headline(
        self, rows: Rows | None = None, *, intervals: Sequence[str] = ()
    ) -> dict[str, Any]:
        """Every statistic over `rows`, and 95 % intervals for those named."""
        chosen = np.arange(len(self.records)) if rows is None else rows
        figures: dict[str, Any] = {
            "records": len(chosen),
            "patients": len(set(self.patients[chosen])),
            "positives": int(self.infarct[chosen].sum()),
            "normals": int(self.normal[chosen].sum()),
        }
        figures |= {name: statistic(chosen) for name, statistic in self._statistics.items()}
        if intervals:
            figures["intervals"] = {
                name: self._interval(self._statistics[name], chosen) for name in intervals
            }
        return figures

    def in_full(self, info: ModelInfo) -> dict[str, Any]:
        found = zip(self.records, self.scores.strength, self.scores.caution, strict=True)
        cautions = {
            record.name: [caution or "none"] * bool(read) for record, read, caution in found
        }
        groupings = _GROUPINGS | {"caution": lambda record: cautions[record.name]}
        clear = self.scores.flagged & (np.array(self.scores.strength) == "clear")
        return self.headline(intervals=list(self._statistics)[:5]) | {
            "refusals": dict(Counter(filter(None, self.scores.cause))),
            "clear": {
                name: ratio((clear & among).sum(), among.sum())
                for name, among in (
                    ("infarct", self.infarct),
                    ("others", ~self.infarct),
                    ("normal", self.normal),
                )
            },
            "refused_infarcts": ratio(
                (self.scores.refused & self.infarct).sum(), self.infarct.sum()
            ),
            "confusion": self._confusion(),
            "calibration": self.calibration(),
            "operating_points": {n: self._at(p) for n, p in info.operating_points.items()},
            "sites": self.sites(info),
            "by": {name: self._breakdown(groups) for name, groups in groupings.items()},
            "roc": {"vs_norm": self._roc(self.normal), "vs_all": self._roc(~self.infarct)},
        }

    def _auc(self, rows: Rows) -> float:
        return auc(self.infarct[rows], self.rank[rows])

    @staticmethod
    def _share(part: Any, whole: Any) -> Callable[[Rows], float]:
        return lambda rows: ratio((part & whole)[rows].sum(), whole[rows].sum())

    def _interval(self, statistic: Callable[[Rows], float], rows: Rows) -> tuple[float, float]:
        if np.isnan(statistic(rows)):
            return np.nan, np.nan
        return patient_bootstrap(lambda drawn: statistic(rows[drawn]), self.patients[rows])

    def _confusion(self) -> dict[str, dict[str, int]]:
        labels = {"infarct": self.infarct, "other": ~self.infarct & ~self.normal}
        verdicts = {INFARCT: self.scores.flagged, NO_INFARCT: self.cleared}
        verdicts["unreadable"] = self.scores.refused
        return {
            label: {verdict: int((has & got).sum()) for verdict, got in verdicts.items()}
            for label, has in (labels | {"normal": self.normal}).items()
        }

    def calibration(self) -> dict[str, Any]:
        truth, given = self.infarct[~self.scores.refused], self.rank[~self.scores.refused]
        bins = metrics.reliability(truth, given)
        off = sum(each["records"] * abs(each["predicted"] - each["observed"]) for each in bins)
        brier = ratio(((given - truth) ** 2).sum(), len(given))
        return {"brier": brier, "expected_error": ratio(off, len(given)), "bins": bins}

    def _at(self, threshold: float) -> dict[str, float]:
        flagged = self.scores.probability[:, 0] >= threshold
        headline = Figures(
            self.records, Scores(self.scores.probability, flagged, []), threshold
        ).headline()
        names = ("sensitivity", "specificity", "specificity_vs_norm")
        return {"threshold": threshold} | {name: headline[name] for name in names}

    def sites(self, info: ModelInfo) -> dict[str, Any]:
        """Telling an infarct at one site from infarcts elsewhere."""
        rows = np.flatnonzero([bool(record.sites) for record in self.records])
        return {site: self._site(info, site, rows) for site in info.classes[1:]}

    def _site(self, info: ModelInfo, site: str, rows: Rows) -> dict[str, Any]:
        column = info.classes.index(site)
        there = np.array([site in record.sites for record in self.records])
        given, threshold = self.scores.probability[:, column], info.thresholds[column]
        rank = np.nan_to_num(given, nan=threshold)
        return {
            "infarcts": len(rows),
            "positives": int(there.sum()),
            "auc": auc(there[rows], rank[rows]),
            "sensitivity": self._share(given >= threshold, there)(rows),
            "specificity": self._share(given < threshold, ~there)(rows),
            "intervals": {"auc": self._interval(lambda r: auc(there[r], rank[r]), rows)},
        }

    def _breakdown(self, groups_of: Callable[[Record], Iterable[str]]) -> dict[str, Any]:
        members = defaultdict(list)
        for row, record in enumerate(self.records):
            for group in groups_of(record):
                members[group].append(row)
        return {
            group: self.headline(np.array(rows), intervals=("sensitivity", "specificity"))
            for group, rows in sorted(members.items(), key=lambda item: _order(item[0]))
        }

    def _roc(self, others: Any) -> dict[str, list[float]] | None:
        if not self.infarct.any() or not others.any():
            return None
        rows = self.infarct | others
        false, true, _ = roc_curve(self.infarct[rows], self.rank[rows])
        return {"false_positives": false.tolist(), "sensitivity": true.tolist()}


def _order(group: str) -> tuple[bool, bool, str]:
    return group == "not stated", not group.startswith("under"), group


def _site_groups(record: Record) -> list[str]:
    if not record.infarct:
        return []
    alone = [f"{record.sites[0]} alone"] if len(record.sites) == 1 else []
    return [*record.sites, *alone] or ["not stated"]


def _age_groups(record: Record) -> list[str]:
    if record.age is None:
        return ["not stated"]
    return [next(name for limit, name in _AGE_BANDS if record.age < limit)]


def _diagnosis_groups(record: Record) -> list[str]:
    names = [_SUPERCLASSES.get(name, name.lower()) for name in record.diagnoses]
    names += [name for code, name in _STATEMENTS.items() if code in record.statements]
    labels = ("mi", "norm", "myocardial infarction", "healthy control")
    return [name for name in names if name not in labels] + ["normal"] * record.normal


_GROUPINGS: dict[str, Callable[[Record], Iterable[str]]] = {
    "site": _site_groups,
    "stage": lambda record: [record.stage or "not stated"] if record.infarct else [],
    "sex": lambda record: [record.sex or "not stated"],
    "age": _age_groups,
    "diagnosis": _diagnosis_groups,
}
