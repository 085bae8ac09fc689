"""ST episodes against the experts' episodes, and the delay of the alert in simulated occlusions."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from beatwise.device import analyze
from beatwise.host.data import Record, Signal, load_ptbxl
from beatwise.host.data.st_episodes import Episode, StRecord, load_ltstdb, load_qtdb_episodes
from beatwise.host.metrics import ratio
from beatwise.host.progress import progress
from beatwise.host.st_shift import OCCLUSIONS_UV, add_st_shift
from beatwise.kernels import detect_r_peaks

_EXTREMES_UV = (100, 150)
_PRESENT_SHARE = 0.9
_DAY_S = 24 * 3600
_QUICK_STEP = 17
_EUROPEAN_ST_T, _NORMAL_SINUS = r"sele\d+", r"sel1[67]\d{3}"
_OCCLUSION_S, _BUILDING_S, _LOOPED_S, _IN_TIME_S = 150, 60, 270, 90
_LOOPED_RECORDS, _QUICK_LOOPED_RECORDS = 30, 3
_PAIRS, _QUICK_PAIRS = 200, 3
_BEFORE_R_S = 0.25


def score(data: Path, *, part: str = "test", quick: bool = False) -> dict[str, Any]:
    """`part` only chooses the PTB-XL fold that the simulated occlusions are added to."""
    step = _QUICK_STEP if quick else 1
    fold = 10 if part == "test" else 9
    every_normal = [each for each in load_ptbxl(data) if each.normal]
    normals = [each for each in every_normal if each.fold == fold]
    count = _QUICK_LOOPED_RECORDS if quick else _LOOPED_RECORDS
    looped = [_loop(each.read(), _LOOPED_S) for each in normals[:count]]
    return {
        "databases": {
            "ltstdb": score_records(load_ltstdb(data, step), "ltstdb"),
            "qtdb, European ST-T": score_records(load_qtdb_episodes(data, _EUROPEAN_ST_T, step)),
            "qtdb, normal sinus": score_records(load_qtdb_episodes(data, _NORMAL_SINUS)),
        },
        "occlusions": {artery: _occlude(looped, artery) for artery in OCCLUSIONS_UV},
        "spot_checks": _spot_checks(every_normal, _QUICK_PAIRS if quick else _PAIRS),
    }


def _raised(signal: Signal) -> list[dict[str, Any]]:
    return list(analyze(signal.mv, signal.rate_hz, signal.leads).st_episodes)


def score_records(records: Iterable[StRecord], label: str | None = None) -> dict[str, Any]:
    each = {r.name: tally(r, _raised(r.signal)) for r in progress(records, label, "record")}
    totals = {key: sum(one[key] for one in each.values()) for one in each.values() for key in one}
    return totals | {"records": each}


def tally(record: StRecord, raised: list[dict[str, Any]]) -> dict[str, int]:
    """An episode is found if a raised one overlaps it, and a raised one is false if it overlaps
    none. Quiet seconds are those with a signal and outside every marked episode."""
    mv, rate_hz = record.signal.mv, record.signal.rate_hz
    present = np.isfinite(mv[(np.arange(int(len(mv) / rate_hz)) * rate_hz).astype(int), 0])
    marked, alerted = np.zeros_like(present), np.zeros_like(present)
    spans = [_seconds(each["start_s"], each["end_s"] or len(present)) for each in raised]
    for span in spans:
        alerted[span] = True
    for episode in record.episodes:
        marked[_span(episode)] = True
    quiet = present & ~marked
    counts = {
        "false_alerts": sum(not marked[span].any() for span in spans),
        "quiet_s": int(quiet.sum()),
        "quiet_in_episode_s": int((quiet & alerted).sum()),
    }
    for least_uv in _EXTREMES_UV:
        wanted = [
            _span(each)
            for each in record.episodes
            if each.ischaemic
            and abs(each.extreme_uv) >= least_uv
            and present[_span(each)].sum()
            >= _PRESENT_SHARE * (_span(each).stop - _span(each).start)
        ]
        counts[f"episodes_{least_uv}"] = len(wanted)
        counts[f"found_{least_uv}"] = sum(bool(alerted[span].any()) for span in wanted)
    return counts


def _seconds(start_s: float, end_s: float) -> slice:
    return slice(int(start_s), int(end_s) + 1)


def _span(episode: Episode) -> slice:
    return _seconds(episode.start_s, episode.end_s)


def _loop(signal: Signal, seconds: float) -> Signal:
    """Repeats the whole beats of a short record, tilted so that its ends meet."""
    cuts = detect_r_peaks(signal.mv, signal.rate_hz) - round(_BEFORE_R_S * signal.rate_hz)
    first, last = cuts[cuts >= 0][[0, -1]]
    cycle = signal.mv[first:last] - np.linspace(signal.mv[first], signal.mv[last], last - first)
    return signal._replace(mv=cycle[np.arange(round(seconds * signal.rate_hz)) % len(cycle)])


def _occlude(signals: list[Signal], artery: str) -> dict[str, Any]:
    def course(times_s: Any) -> Any:
        return np.clip((times_s - _OCCLUSION_S) / _BUILDING_S, 0, 1)

    raised = (_raised(add_st_shift(each, OCCLUSIONS_UV[artery], course)) for each in signals)
    firsts = [episodes[0] for episodes in raised if episodes]
    delays_s = [each["alert_s"] - _OCCLUSION_S for each in firsts]
    return {
        "records": len(signals),
        "in_time": sum(0 < delay_s <= _IN_TIME_S for delay_s in delays_s),
        "median_delay_s": float(np.median(delays_s)) if delays_s else None,
        "territory_right": sum(each["territory"] == artery for each in firsts),
    }


def _spot_checks(normals: list[Record], most: int) -> dict[str, dict[str, int]]:
    """A person's second normal ECG against the first, as it is and with an occlusion added."""
    by_patient: dict[str, list[Record]] = {}
    for record in normals:
        by_patient.setdefault(record.patient, []).append(record)
    pairs = [each[:2] for each in by_patient.values() if len(each) > 1][:most]
    cases: dict[str, tuple[list[str] | None, dict[str, int]]] = {
        "lead II, unaltered": (["II"], {}),
        "twelve leads, unaltered": (None, {}),
        **{f"twelve leads, {artery}": (None, uv) for artery, uv in OCCLUSIONS_UV.items()},
    }
    report = {name: {"pairs": 0, "alerts": 0} for name in cases}
    for (first, second), (name, (leads, shift_uv)) in product(pairs, cases.items()):
        earlier = analyze(*first.read(leads))
        if earlier.st_reference:
            later = analyze(*add_st_shift(second.read(leads), shift_uv), reference=earlier)
            report[name]["pairs"] += 1
            report[name]["alerts"] += bool(later.st_episodes)
    return report


def summary_text(report: dict[str, Any]) -> str:
    lines = []
    for name, each in report["databases"].items():
        lines.append(f"{name}: {len(each['records'])} records")
        if not each["records"]:
            continue
        for uv in _EXTREMES_UV:
            if total := each[f"episodes_{uv}"]:
                found = each[f"found_{uv}"]
                lines.append(f"  {uv} uV or more: {found} of {total} found ({found / total:.0%})")
        false, quiet_s = each["false_alerts"], each["quiet_s"]
        lines.append(
            f"  false alerts: {false} in {quiet_s / 3600:.1f} quiet hours "
            f"({ratio(false * _DAY_S, quiet_s):.1f} a day); an episode was open for "
            f"{ratio(each['quiet_in_episode_s'], quiet_s):.1%} of that time"
        )
    lines.append(f"Simulated occlusions that build for {_BUILDING_S} s, on looped normal ECGs")
    lines += [
        f"  {artery:20} {each['in_time']} of {each['records']} alert within {_IN_TIME_S} s "
        f"(median {each['median_delay_s'] or float('nan'):.0f} s); "
        f"territory right in {each['territory_right']}"
        for artery, each in report["occlusions"].items()
    ]
    lines.append("Spot checks of a normal ECG against the same person's other one")
    lines += [
        f"  {name:34} {each['alerts']} of {each['pairs']} alert"
        for name, each in report["spot_checks"].items()
    ]
    return "\n".join(lines)
