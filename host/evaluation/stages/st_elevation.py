"""How often the criteria of ST elevation are met, in real records and with elevation added."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from beatwise.device import analyze
from beatwise.errors import InputError
from beatwise.host.data import Record, Signal, load_ptb, load_ptbxl
from beatwise.host.metrics import ratio
from beatwise.host.progress import progress
from beatwise.host.st_shift import ELEVATIONS_UV, add_st_shift

_TEST_FOLD, _VALIDATION_FOLD = 10, 9
_QUICK_RECORDS = 100
_ALTERED_RECORDS, _QUICK_ALTERED_RECORDS = 300, 30
_WIDE = {"CLBBB", "CRBBB", "PACE"}
_SECONDS = 10

log = logging.getLogger(__name__)


def score(data: Path, *, part: str = "test", quick: bool = False) -> dict[str, Any]:
    """One fold has only a dozen acute infarcts, so `validation` takes those of folds 1 to 9."""
    everything, test = load_ptbxl(data), part == "test"
    fold = [each for each in everything if each.fold == (_TEST_FOLD if test else _VALIDATION_FOLD)]
    wider = fold if test else [each for each in everything if each.fold != _TEST_FOLD]
    groups = {
        "PTB-XL normal": [each for each in fold if each.normal],
        "PTB-XL acute infarct": [each for each in wider if each.stage == "acute"],
        "PTB-XL bundle branch block or paced": [r for r in fold if _WIDE & r.statements.keys()],
    }
    if test and not quick:
        groups |= _ptb_groups(data)
    most = _QUICK_RECORDS if quick else None
    report = {name: _count(map(_read, records[:most]), name) for name, records in groups.items()}
    altered = _QUICK_ALTERED_RECORDS if quick else _ALTERED_RECORDS
    normals = [_read(each) for each in groups["PTB-XL normal"][:altered]]
    for site, shift_uv in ELEVATIONS_UV.items():
        name = f"PTB-XL normal, {site} elevation added"
        report[name] = _count((add_st_shift(each, shift_uv) for each in normals), name)
    return {"part": part, "groups": report}


def _ptb_groups(data: Path) -> dict[str, list[Record]]:
    try:
        records = load_ptb(data)
    except InputError as error:
        log.warning("PTB is left out: %s", error)
        return {}
    return {
        "PTB controls": [each for each in records if each.normal],
        "PTB infarct in the last week": [each for each in records if each.stage == "acute"],
    }


def _read(record: Record) -> Signal:
    return record.read(seconds=_SECONDS)


def _count(signals: Iterable[Signal], label: str) -> dict[str, int]:
    found = [
        analyze(each.mv, each.rate_hz, each.leads).st_elevation
        for each in progress(signals, label, "record", leave=False, delay=5)
    ]
    return {"records": len(found), "flagged": sum(map(bool, found)), "unjudged": found.count(None)}


def summary_text(report: dict[str, Any]) -> str:
    lines = [f"ST elevation in 10 s of twelve leads, without sex or age ({report['part']} part)"]
    lines += [
        f"  {name:40} {ratio(each['flagged'], each['records']):6.1%}  "
        f"{each['flagged']} of {each['records']} flagged, {each['unjudged']} not judged"
        for name, each in report["groups"].items()
    ]
    return "\n".join(lines)
