"""Intervals against the cardiologists' marks, and ST levels against a shift that was added."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.device import analyze
from beatwise.host.conditions import amplifier
from beatwise.host.data import Signal
from beatwise.host.data.boundaries import Marked, load_ludb, load_qtdb
from beatwise.host.st_shift import add_st_shift

_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms")
_QUICK_STEP = 3
_SHIFTS_UV = (-200, 100, 300)
# Each with the corner that the analysis is told. A low Q parts the poles, to 0.5 and 0.005 Hz.
_FRONT_ENDS: dict[str, tuple[Callable[[Signal], Signal], float]] = {
    "two-pole high-pass, not undone": (amplifier, 0),
    "two-pole high-pass, undone": (amplifier, 0.5),
    "one-pole high-pass, undone": (partial(amplifier, highpass_hz=0.05, q=0.1), 0.5),
}


def score(data: Path, *, part: str = "test", quick: bool = False) -> dict[str, Any]:
    """These databases have no parts, so `part` changes nothing."""
    step = _QUICK_STEP if quick else 1
    ludb = [each._replace(signal=each.signal.select(["II"])) for each in load_ludb(data, step)]
    leads = [each.signal for each in ludb]
    levels_uv = np.array([_st_uv(lead) for lead in leads])
    st = {}
    for uv in _SHIFTS_UV:
        shifted = [_st_uv(add_st_shift(lead, {"II": uv})) for lead in leads]
        st[f"{uv:+d} uV added"] = _st_errors(shifted - levels_uv - uv, uv)
    for name, (front_end, told_hz) in _FRONT_ENDS.items():
        filtered = [_st_uv(front_end(lead), told_hz) for lead in leads]
        st[name] = _st_errors(filtered - levels_uv, 0)
    intervals = {"ludb": _intervals(ludb), "qtdb": _intervals(load_qtdb(data, step))}
    return {"intervals": intervals, "st": st}


def _measure(signal: Signal, highpass_hz: float = 0) -> dict[str, Any]:
    result = analyze(signal.mv, signal.rate_hz, signal.leads, highpass=highpass_hz)
    return dict(result.measurements)


def _st_uv(lead: Signal, highpass_hz: float = 0) -> float:
    level = _measure(lead, highpass_hz)["st_uv"]["II"]
    return np.nan if level is None else float(level)


def _st_errors(errors_uv: NDArray[np.float64], shift_uv: float) -> dict[str, float]:
    sizes = np.abs(errors_uv[np.isfinite(errors_uv)])
    return {
        "records": len(sizes),
        "median_uv": float(np.median(sizes)),
        "p95_uv": float(np.percentile(sizes, 95)),
        "within_tolerance": float(np.mean(sizes <= max(20, abs(shift_uv) / 10))),
    }


def _intervals(records: Iterable[Marked]) -> dict[str, dict[str, float]]:
    errors: dict[str, list[float]] = {key: [] for key in _INTERVALS}
    for record in records:
        measured = _measure(record.signal)
        for key, marked in zip(_INTERVALS, record.intervals_ms.T, strict=True):
            if np.isfinite(marked).any():
                errors[key].append((measured[key] or np.nan) - np.nanmedian(marked))
    return {
        key: {
            "marked": len(each),
            "measured": int(np.isfinite(each).sum()),
            "mean_absolute_error": float(np.nanmean(np.abs(each))),
            "mean_error": float(np.nanmean(each)),
        }
        for key, each in errors.items()
    }


def summary_text(report: dict[str, Any]) -> str:
    lines = ["Intervals, against the median of each record's marks (ludb: lead II alone)"]
    for database, scores in report["intervals"].items():
        lines += [
            f"  {database} {key.removesuffix('_ms').upper():3}  mean absolute error "
            f"{each['mean_absolute_error']:4.1f} ms, mean {each['mean_error']:+5.1f} ms; "
            f"measured in {each['measured']} of {each['marked']} records"
            for key, each in scores.items()
        ]
    lines.append("Error of the ST level in altered copies of ludb's lead II")
    lines += [
        f"  {name:31} median {each['median_uv']:3.0f} uV, 95th percentile {each['p95_uv']:3.0f} uV;"
        f" {each['within_tolerance']:.0%} of {each['records']} within 20 uV or 10%"
        for name, each in report["st"].items()
    ]
    return "\n".join(lines)
