"""The rhythm and its episodes against the databases' labels. An absent database is left out."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from beatwise.errors import InputError
from beatwise.host.data import load_ptbxl, split_by_fold
from beatwise.host.data.arrhythmia import (
    DS1,
    DS2,
    Annotations,
    Span,
    annotated,
    load_cinc2017,
    read_annotations,
    read_channels,
    within,
)
from beatwise.kernels.rhythm import Rhythm, rhythm_of_beats, rhythm_of_signal

from .tables import percent, table

# The databases of which only beat times are used, and the file that holds those.
LONG_TERM = {"afdb": "qrs", "nsrdb": "atr"}
_QUICK_STEP = 4
_PAUSE_S = 3

Figures = dict[str, Any]


def fitted_on(path: Path) -> bool:
    """Of the long-term records, those with odd numbers."""
    return int(path.name) % 2 == 1


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _by_duration(readings: Sequence[tuple[Rhythm, Annotations]]) -> Figures:
    """Second by second. Flutter counts as not fibrillation."""
    truth, flagged = [np.zeros(0, bool)], [np.zeros(0, bool)]
    for found, notes in readings:
        seconds = np.arange(notes.time_s[0], notes.time_s[-1], dtype=np.float64)
        truth.append(within(seconds, notes.spans("AFIB")))
        flagged.append(within(seconds, found.spans("irregular")))
    return _against(np.concatenate(truth), np.concatenate(flagged))


def _against(truth: Any, flagged: Any) -> Figures:
    return {
        "sensitivity": _share(np.sum(truth & flagged), np.sum(truth)),
        "specificity": _share(np.sum(~truth & ~flagged), np.sum(~truth)),
    }


def _overlapping(spans: list[Span], others: list[Span]) -> int:
    return sum(any(start < b and a < end for a, b in others) for start, end in spans)


def _by_episode(pairs: Sequence[tuple[list[Span], list[Span]]]) -> Figures:
    """Each pair is a record's annotated episodes and those reported. Any overlap is a match."""
    return {
        "annotated": sum(len(true) for true, _ in pairs),
        "found": sum(_overlapping(true, told) for true, told in pairs),
        "reported": sum(len(told) for _, told in pairs),
        "false": sum(len(told) - _overlapping(told, true) for true, told in pairs),
    }


def _pauses(notes: Annotations) -> list[Span]:
    gaps = [
        (a, b) for a, b in zip(notes.time_s, notes.time_s[1:], strict=False) if b - a >= _PAUSE_S
    ]
    return [gap for gap in gaps if not _overlapping([gap], notes.spans("VFL"))]


def _first_channel(path: Path) -> Rhythm:
    signal = read_channels(path)
    return rhythm_of_signal(signal.mv[:, 0], signal.rate_hz)


def _of_times(path: Path) -> tuple[Rhythm, Annotations]:
    notes = read_annotations(path, LONG_TERM[path.parent.name])
    return rhythm_of_beats(notes.time_s), notes


def _cinc2017(data: Path, test: bool, _: int) -> Figures:
    """Always whole: a part would have too few records in fibrillation."""
    strips = [each for each in load_cinc2017(data / "cinc2017") if each.held_out == test]
    rhythms = [rhythm_of_signal(*strip.read()[:2]).summary["rhythm"] for strip in strips]
    flagged = np.array(rhythms) == "irregular"
    labels = np.array([strip.label for strip in strips])
    return {
        "records": len(strips),
        "f1": _share(2 * np.sum(flagged[labels == "A"]), np.sum(flagged) + np.sum(labels == "A")),
        "normal_flagged": _share(np.sum(flagged[labels == "N"]), np.sum(labels == "N")),
    }


def _ptbxl(data: Path, test: bool, _: int) -> Figures:
    """Always whole, for the same reason."""
    split = split_by_fold(load_ptbxl(data))
    records = split.test if test else split.validation
    signals = (record.read(["II"]) for record in records)
    rhythms = [rhythm_of_signal(each.mv, each.rate_hz).summary["rhythm"] for each in signals]
    truth = np.array(["AFIB" in record.statements for record in records], bool)
    return {"records": len(records)} | _against(truth, np.array(rhythms) == "irregular")


def _afdb(data: Path, _: bool, step: int) -> Figures:
    readings = {path: _of_times(path) for path in annotated(data / "afdb")[::step]}
    unseen = [reading for path, reading in readings.items() if not fitted_on(path)]
    return _by_duration(list(readings.values())) | {"not_fitted_on": _by_duration(unseen)}


def _nsrdb(data: Path, _: bool, step: int) -> Figures:
    episodes, days = 0, 0.0
    for found, notes in map(_of_times, annotated(data / "nsrdb")[:: step * step]):
        episodes += len(found.spans("irregular"))
        days += np.ptp(notes.time_s) / 86400
    return {"days": float(days), "irregular_a_day": _share(episodes, days)}


def _mitdb(data: Path, test: bool, step: int) -> Figures:
    paths = annotated(data / "mitdb", DS2 if test else DS1)[::step]
    readings = [(_first_channel(path), read_annotations(path)) for path in paths]
    flutter_s = told_s = 0
    for found, notes in readings:
        seconds = np.arange(0.5, notes.time_s[-1])
        flutter = seconds[within(seconds, notes.spans("VFL"))]
        told = within(flutter, found.spans("fast-wide")) | np.isin(flutter + 0.5, found.chaotic_s)
        flutter_s, told_s = flutter_s + len(flutter), told_s + int(told.sum())
    return {
        "irregular": _by_duration(readings),
        "fast_wide": _by_episode(
            [(n.spans("VT", "VFL"), f.spans("fast-wide")) for f, n in readings]
        ),
        "pause": _by_episode([(_pauses(n), f.spans("pause")) for f, n in readings]),
        "flutter_s": flutter_s,
        "flutter_warned_s": told_s,
    }


def _nstdb(data: Path, _: bool, step: int) -> Figures:
    noisy = annotated(data / "nstdb")
    pure = [data / "nstdb" / name for name in ("em", "ma", "bw")]
    figures = {}
    for name, paths in (("noisy_ecg", noisy), ("pure_noise", pure)):
        readings = [_first_channel(path) for path in paths[::step]]
        hours = sum(found.duration_s for found in readings) / 3600
        episodes = sum(len(found.spans("fast-wide")) for found in readings)
        figures[name] = {"hours": hours, "fast_wide_an_hour": episodes / hours}
    return figures


_DATABASES: dict[str, Callable[[Path, bool, int], Figures]] = {
    "cinc2017": _cinc2017,
    "ptbxl": _ptbxl,
    "afdb": _afdb,
    "nsrdb": _nsrdb,
    "mitdb": _mitdb,
    "nstdb": _nstdb,
}


def score(data: Path, *, part: str = "test", quick: bool = False) -> dict[str, Any]:
    """`validation` takes DS1, PTB-XL's fold 9 and the half of cinc2017 that is fitted on."""
    present = [name for name in _DATABASES if (data / name).is_dir()]
    if not present:
        raise InputError(
            f"no database with rhythms in {data}: run `beatwise data {data} --download`"
        )
    step = _QUICK_STEP if quick else 1
    scores = {name: _DATABASES[name](data, part == "test", step) for name in present}
    return {"version": 1, "part": part, "quick": quick, "scores": scores}


def _shares(each: Figures) -> str:
    return ", ".join(f"{key} {percent(each[key])} %" for key in ("sensitivity", "specificity"))


def _episodes(each: Figures) -> str:
    return "{found} of {annotated} found; {false} of {reported} reported are false".format(**each)


def _rows(name: str, each: Figures, test: bool) -> list[list[str]]:
    match name:
        case "cinc2017":
            f1, flagged = percent(each["f1"]), percent(each["normal_flagged"])
            result = f"F1 {f1} %; {flagged} % of normal records flagged"
            return [["irregular", f"2017 Challenge, {each['records']:,} records", result]]
        case "ptbxl":
            return [["irregular", f"PTB-XL, lead II, {each['records']:,} records", _shares(each)]]
        case "afdb":
            return [
                ["irregular", "MIT-BIH AF, beat times", _shares(each)],
                ["irregular", "the same, records not fitted on", _shares(each["not_fitted_on"])],
            ]
        case "nsrdb":
            result = f"{each['irregular_a_day']:.2f} false episodes a day"
            return [["irregular", f"MIT-BIH Normal, beat times, {each['days']:.1f} days", result]]
        case "mitdb":
            title = f"MIT-BIH {'DS2' if test else 'DS1'}"
            warned = f"{each['flutter_warned_s']} of {each['flutter_s']} s"
            flutter = [["fast-wide or maybe chaotic", f"{title}, ventricular flutter", warned]]
            return [
                ["irregular", title, _shares(each["irregular"])],
                ["pause", title, _episodes(each["pause"])],
                ["fast-wide", title, _episodes(each["fast_wide"])],
                *(flutter if each["flutter_s"] else []),
            ]
    return [
        [
            "fast-wide",
            f"Noise Stress, {title}, {each[key]['hours']:.1f} h",
            f"{each[key]['fast_wide_an_hour']:.2f} false episodes an hour",
        ]
        for key, title in (("noisy_ecg", "ECG with noise"), ("pure_noise", "noise alone"))
    ]


def summary_text(report: dict[str, Any]) -> str:
    scores, test = report["scores"], report["part"] == "test"
    rows = [row for name, each in scores.items() for row in _rows(name, each, test)]
    text = table(["Finding", "Data", "Result"], rows)
    if absent := [name for name in _DATABASES if name not in scores]:
        wanted = " ".join(f"--only {name}" for name in absent)
        text += f"\n\nSome databases are absent. `beatwise data --download {wanted}` fetches them."
    return text
