"""Everything that `beatwise evaluate` measures, as plain JSON."""

import json
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from beatwise.device.model import Model
from beatwise.device.pipeline import resolve_threshold
from beatwise.errors import InputError
from beatwise.host.conditions import Noise, standard_conditions
from beatwise.host.data import (
    Record,
    Signal,
    load_manifest,
    load_ptb,
    load_ptbxl,
    ptbxl,
    split_by_fold,
)
from beatwise.host.data.arrhythmia import load_cinc2017
from beatwise.host.data.splits import TEST_FOLD, VALIDATION_FOLD
from beatwise.host.data.summary import whole_records
from beatwise.quantize import with_info

from .card import model_card
from .figures import Figures
from .plots import PLOTS, save_plots
from .scoring import CLEAN, Scores, score_conditions
from .setups import score_mistakes, score_signals
from .stability import verdict_delay, verdict_stability

REPORT_VERSION = 1
_PAIRS = 100
_STORED = ["data", "records", "positives", "auc_vs_norm", "auc_vs_all", "sensitivity"]
_STORED += ["specificity", "specificity_vs_norm", "refused", "operating_points"]

log = logging.getLogger(__name__)


def evaluate(
    model: Model,
    records: Sequence[Record],
    *,
    title: str,
    data: Path | None = None,
    threshold: float | str | None = None,
    quick: bool = False,
    outside: bool = True,
) -> dict[str, Any]:
    """Score `records`, which `title` names. Unless `quick`, also score them under each front-end
    condition and wrong set-up, and use what the folder `data` has of MIT-BIH, its noise and, if
    `outside`, PTB and the handheld recordings."""
    if not records:
        raise InputError(f"there are no records in {title}: add some, or choose another --split")
    info, cut = model.info, resolve_threshold(model, threshold)
    conditions = {} if quick else standard_conditions(Noise.find(data, testing=True))
    scores = score_conditions(model, records, conditions, threshold=cut, label=title)
    clean = scores[CLEAN]
    report = {
        "version": REPORT_VERSION,
        "model": {
            "name": info.name,
            "description": info.description,
            "window": asdict(info.window),
            "classes": info.classes,
            "parameters": model.parameters,
            "multiply_adds": model.multiply_adds,
            "training": info.training,
            "quantisation": info.scores.get("quantisation"),
        },
        "threshold": cut,
        "test": {"data": title} | Figures(records, clean, cut).in_full(info),
        "conditions": {n: Figures(records, each, cut).headline() for n, each in scores.items()},
        "outside": None,
        "stability": None,
        "delay": None,
        "mistakes": {},
        "handheld": None,
        "probabilities": {r.name: p for r, p in zip(records, clean.probability[:, 0], strict=True)},
    }
    if not quick:
        report["mistakes"] = score_mistakes(model, records, threshold=cut)
        report["delay"] = verdict_delay(model, _changing_pairs(records, clean), threshold=cut)
    if data and not quick:
        if outside and info.window.leads == ("I",):
            report["handheld"] = score_signals(model, _normal_handheld(data), threshold=cut)
        report["outside"] = _outside(model, data, cut) if outside else None
        mitdb = whole_records(data / "mitdb")
        report["stability"] = verdict_stability(model, mitdb, threshold=cut, label="MIT-BIH")
    plain: dict[str, Any] = _plain(report)
    return plain


def held_out(
    model: Model, part: str, *, data: Path, manifest: Path | None = None
) -> tuple[Sequence[Record], str]:
    """The `test` or `validation` records, and a title for them.

    A manifest with no split column is all test data, unless the model was trained on it.
    """
    if manifest is None:
        fold = TEST_FOLD if part == "test" else VALIDATION_FOLD
        return getattr(split_by_fold(load_ptbxl(data)), part), f"PTB-XL fold {fold}"
    own, trained_on = load_manifest(manifest), model.info.training.get("data")
    if trained_on not in (own.source, ptbxl.CREDIT):
        log.warning("the model learnt from another list: see that none of its patients is in this")
    if own.has_split or trained_on == own.source or part != "test":
        return getattr(own.split, part), f"own {part} records"
    return own.records, "own records"


def with_scores(model: Model, report: dict[str, Any]) -> bytes:
    """The model file, carrying the report's main figures."""
    parts = [part for part in ("test", "outside") if report[part]]
    stored = {part: {name: report[part][name] for name in _STORED} for part in parts}
    return with_info(model.content, replace(model.info, scores=model.info.scores | stored))


def save_report(report: dict[str, Any], folder: Path) -> None:
    (folder / "report.json").write_text(json.dumps(report, indent=1) + "\n")
    for name in PLOTS:
        save_plots(report, folder / f"{name}.png", (name,))
    card = model_card(report, [f"{name}.png" for name in PLOTS])
    (folder / "card.md").write_text(card, encoding="utf-8")


def _changing_pairs(records: Sequence[Record], scores: Scores) -> list[tuple[Record, Record]]:
    """A normal ECG and an infarct, each of which the model reads clearly and rightly."""
    rows = zip(records, scores.flagged, scores.strength, strict=True)
    clear = [(record, flagged) for record, flagged, strength in rows if strength == "clear"]
    normal = (record for record, flagged in clear if record.normal and not flagged)
    infarct = (record for record, flagged in clear if record.infarct and flagged)
    return list(zip(normal, infarct, strict=False))[:_PAIRS]


def _normal_handheld(data: Path) -> Iterator[Signal]:
    try:
        strips = load_cinc2017(data / "cinc2017")
    except InputError as error:
        log.warning("no handheld recordings: %s", error)
        return
    for stored in (strip.read() for strip in strips if strip.label == "N"):
        yield Signal(stored.values, stored.rate_hz, ("I",))


def _outside(model: Model, data: Path, threshold: float) -> dict[str, Any] | None:
    try:
        records = [record for record in load_ptb(data) if record.diagnoses]
    except InputError as error:
        log.warning("no outside test: %s", error)
        return None
    if not records:
        return None
    scores = score_conditions(model, records, {}, threshold=threshold, label="PTB")[CLEAN]
    return {"data": "PTB"} | Figures(records, scores, threshold).in_full(model.info)


def _plain(value: Any) -> Any:
    """Rounded, and with None for a figure that the records do not define."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 4) if math.isfinite(value) else None
    return value
