"""Beat kinds against cardiologists' annotations, by the AAMI groups."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from beatwise.host.beat_scoring import TOLERANCE_S, BeatScore, match_beats
from beatwise.host.data.arrhythmia import (
    DS1,
    DS2,
    NORMAL,
    SUPRAVENTRICULAR,
    UNSCORED,
    VENTRICULAR,
    Annotations,
    annotated,
    read_annotations,
    read_channels,
    within,
)
from beatwise.kernels.rhythm import rhythm_of_signal

from .tables import percent, table

NO_BEAT = -1
KINDS = {"ventricular": VENTRICULAR, "supraventricular": SUPRAVENTRICULAR, "normal": NORMAL}
# The channels, and the rate that they are first brought down to.
_VIEWS: dict[str, tuple[Any, int | None]] = {
    "first channel": (0, None),
    "second channel": (1, None),
    "both channels": (slice(2), None),
    "first channel, resampled to 128 Hz": (0, 128),
    "first channel, resampled to 50 Hz": (0, 50),
}
_QUICK_STEP = 3


def true_groups(time_s: NDArray[np.float64], notes: Annotations) -> NDArray[np.int64]:
    """The group of the annotated beat that each detection matches, one to one, or NO_BEAT."""
    beats_ms, found_ms = (np.rint(1000 * each).astype(np.int64) for each in (notes.time_s, time_s))
    pairs = match_beats(beats_ms, found_ms, 1000 * TOLERANCE_S)
    groups = np.full(len(time_s), NO_BEAT)
    groups[np.searchsorted(found_ms, pairs[:, 1])] = notes.groups[
        np.searchsorted(beats_ms, pairs[:, 0])
    ]
    # Flutter waves are not annotated as beats.
    groups[within(time_s, notes.spans("VFL"))] = UNSCORED
    return groups


def score_kinds(
    time_s: NDArray[np.float64], kinds: NDArray[np.int64], notes: Annotations
) -> dict[str, BeatScore]:
    """A beat that is not detected or gets no kind is missed, and a false detection is false."""
    groups = true_groups(time_s, notes)
    scores = {}
    for name, kind in KINDS.items():
        found = int(np.sum((kinds == kind) & (groups == kind)))
        marked = int(np.sum((kinds == kind) & (groups != UNSCORED)))
        scores[name] = BeatScore(found, int(np.sum(notes.groups == kind)) - found, marked - found)
    return scores


def _score_records(paths: Iterable[Path], views: list[str]) -> dict[str, dict[str, Any]]:
    totals = {view: dict.fromkeys(KINDS, BeatScore()) for view in views}
    for path in paths:
        signal, notes = read_channels(path), read_annotations(path)
        for view, total in totals.items():
            channels, rate_hz = _VIEWS[view]
            signal_mv = signal.mv[:, channels]
            if rate_hz:
                signal_mv = resample_poly(signal_mv, rate_hz, round(signal.rate_hz))
            found = rhythm_of_signal(signal_mv, rate_hz or signal.rate_hz)
            for name, each in score_kinds(found.time_s, found.kinds, notes).items():
                total[name] += each
    return {
        view: {name: _figures(each) for name, each in total.items()}
        for view, total in totals.items()
    }


def _figures(each: BeatScore) -> dict[str, Any]:
    beats, marked = each.found + each.missed, each.found + each.false
    return {
        "beats": beats,
        "sensitivity": each.sensitivity if beats else None,
        "positive_predictivity": each.precision if marked else None,
    }


def score(data: Path, *, part: str = "test", quick: bool = False) -> dict[str, Any]:
    """DS2 for `test`, and for `validation` DS1, which the weights are fitted on."""
    title, names = ("MIT-BIH DS2", DS2) if part == "test" else ("MIT-BIH DS1", DS1)
    views = list(_VIEWS)[: 1 if quick else None]
    sets = {title: (annotated(data / "mitdb", names), views)}
    # The QT Database has excerpts of MIT-BIH too, but these are from the European ST-T Database.
    if any((data / "qtdb").glob("sele*.atr")):
        european = [path for path in annotated(data / "qtdb") if path.name.startswith("sele")]
        sets["QT Database, European records"] = european, views[:1]
    if any((data / "nstdb").glob("*.atr")):
        sets["MIT-BIH Noise Stress"] = annotated(data / "nstdb"), views[:1]
    step = _QUICK_STEP if quick else 1
    scores = {name: _score_records(paths[::step], views) for name, (paths, views) in sets.items()}
    return {"version": 1, "part": part, "quick": quick, "scores": scores}


def summary_text(report: dict[str, Any]) -> str:
    def cells(figures: dict[str, Any]) -> str:
        shares = (percent(figures[key]) for key in ("sensitivity", "positive_predictivity"))
        return f"{' / '.join(shares)} of {figures['beats']:,}"

    rows = [
        [f"{name}, {view}", *map(cells, kinds.values())]
        for name, views in report["scores"].items()
        for view, kinds in views.items()
    ]
    heads = ["Sensitivity / positive predictivity, %", *(kind.capitalize() for kind in KINDS)]
    return table(heads, rows)
