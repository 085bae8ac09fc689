"""Fits the weights by which the core names beats and rhythm, and writes them as a C header.

python -m beatwise.host.fit_beats data kernels_c/src/beats/bw_weights.h
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression

from beatwise.errors import InputError
from beatwise.host.conditions import Noise
from beatwise.host.data import arrhythmia, load_ptbxl, split_by_fold
from beatwise.host.data.arrhythmia import (
    DS1,
    SUPRAVENTRICULAR,
    UNSCORED,
    VENTRICULAR,
    Annotations,
    annotated,
    read_annotations,
    read_channels,
    within,
)
from beatwise.host.evaluation.stages.beats import true_groups
from beatwise.host.evaluation.stages.rhythm import LONG_TERM, fitted_on
from beatwise.host.outputs import replace_file
from beatwise.kernels._core import lib
from beatwise.kernels.rhythm import Rhythm, rhythm_of_beats, rhythm_of_signal

# As bw_weigh() takes them: weights in 1/4096 logit, and a last feature that is always 64.
_WEIGHT_ONE, _FEATURE_ONE = 4096, 64
_VENTRICULAR = sorted({*range(lib.BW_KIND_ONE)} - {lib.BW_KIND_AHEAD, lib.BW_KIND_JITTER})
_SUPRAVENTRICULAR = [
    getattr(lib, f"BW_KIND_{name}")
    for name in ("P_LOST", "NOISE", "EARLY", "AHEAD", "JITTER", "NOVELTY")
]
# The standard deviation of each noise record, as a share of the QRS's height.
_NOISE = {"em": 0.08, "ma": 0.08, "bw": 0.1}
_STRETCH_INTERVALS = 32


class Examples(NamedTuple):
    features: NDArray[Any]
    positive: NDArray[np.bool_]
    weights: NDArray[np.float64]


def fit(parts: Sequence[Examples], columns: Sequence[int], penalty: float) -> list[int]:
    """Logistic regression on those columns; the last weight is the constant's."""
    features, positive, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
    chosen = features[:, columns].astype(np.float64)
    mean, spread = chosen.mean(axis=0), chosen.std(axis=0) + 1e-9
    model = LogisticRegression(C=1 / penalty, solver="newton-cholesky")
    model.fit((chosen - mean) / spread, positive, sample_weight=weights)
    fitted = np.zeros(features.shape[1])
    fitted[columns] = model.coef_[0] / spread
    fitted[-1] = (model.intercept_[0] - fitted[columns] @ mean) / _FEATURE_ONE
    return [round(weight * _WEIGHT_ONE) for weight in fitted]


def ds1_readings(data: Path) -> Iterator[tuple[Rhythm, Annotations, float]]:
    """Each record's two channels, and its first with noise added; and how much each counts."""
    rng = np.random.default_rng(0)
    noise = Noise.find(data, testing=False)
    if noise is None:
        raise InputError(f"no nstdb in {data}: run `beatwise data {data} --download --only nstdb`")
    for path in annotated(data / "mitdb", DS1):
        signal, notes = read_channels(path), read_annotations(path)
        first, second = signal.mv.T
        peaks = np.rint(notes.time_s[5:-5] * signal.rate_hz).astype(int)
        height_mv = np.median(np.ptp(first[peaks[:, None] + np.arange(-36, 36)], axis=1))
        added = sum(share * noise.draw(name, signal, rng)[:, 0] for name, share in _NOISE.items())
        for signal_mv, weight in ((first, 1.0), (second, 0.4), (first + height_mv * added, 0.5)):
            yield rhythm_of_signal(signal_mv, signal.rate_hz), notes, weight


def kind_examples(found: Rhythm, notes: Annotations, weight: float, kind: int) -> Examples:
    groups = true_groups(found.time_s, notes)
    asked = (found.features["kind"][:, -1] > 0) & (groups != UNSCORED)
    if kind == SUPRAVENTRICULAR:
        asked &= (found.features["hasty"] > 0) & (groups != VENTRICULAR)
    positive = groups[asked] == kind
    # A few records hold most ectopic beats, and must not decide alone what one looks like.
    usual, boost = (250, 1.6) if kind == VENTRICULAR else (60, 2.0)
    share = boost * min(2.5, np.sqrt(usual / max(positive.sum(), 1)))
    return Examples(found.features["kind"][asked], positive, weight * np.where(positive, share, 1))


def _strip(signal_mv: NDArray[Any], rate_hz: float, is_af: bool, weight: float) -> list[Examples]:
    """The core adds up its intervals' scores, so a strip is fitted by their mean features."""
    found = rhythm_of_signal(signal_mv, rate_hz)
    if found.summary["rhythm"] is None:
        return []
    features = found.features["irregular"]
    mean = features[features[:, -1] > 0].mean(axis=0, keepdims=True)
    return [Examples(mean, np.array([is_af]), np.array([weight]))]


def _stretches(found: Rhythm, notes: Annotations, weight: float) -> Examples:
    """Those that are all fibrillation, or free of it and of flutter."""
    scored = np.flatnonzero(found.features["irregular"][:, -1])
    beats = scored[: len(scored) - len(scored) % _STRETCH_INTERVALS].reshape(-1, _STRETCH_INTERVALS)
    is_af = np.asarray(within(found.time_s[beats], notes.spans("AFIB")).all(axis=1))
    kept = is_af | ~within(found.time_s[beats], notes.spans("AFIB", "AFL")).any(axis=1)
    means = found.features["irregular"][beats[kept]].mean(axis=1)
    return Examples(means, is_af[kept], np.full(len(means), weight))


def _with_signals(data: Path) -> Iterator[Examples]:
    for strip in arrhythmia.load_cinc2017(data / "cinc2017"):
        if not strip.held_out:
            stored = strip.read()
            yield from _strip(stored.values, stored.rate_hz, strip.label == "A", 3)
    for number, record in enumerate(split_by_fold(load_ptbxl(data)).train):
        is_af = "AFIB" in record.statements
        if (is_af or number % 7 == 0) and "AFLT" not in record.statements:
            signal = record.read([("I", "II")[number % 2]])
            yield from _strip(signal.mv, signal.rate_hz, is_af, 0.6)


def _from_times(data: Path) -> Iterator[Examples]:
    for name, weight in (("afdb", 0.25), ("nsrdb", 0.12)):
        for path in filter(fitted_on, annotated(data / name)):
            notes = read_annotations(path, LONG_TERM[name])
            yield _stretches(rhythm_of_beats(notes.time_s), notes, weight)


def fit_weights(data: Path) -> dict[str, list[int]]:
    readings = list(ds1_readings(data))
    ventricular = [kind_examples(*each, VENTRICULAR) for each in readings]
    supraventricular = [kind_examples(*each, SUPRAVENTRICULAR) for each in readings]
    strips = [_stretches(found, notes, 0.6) for found, notes, _ in readings[::3]]
    strips += _with_signals(data)
    return {
        "VENTRICULAR": fit(ventricular, _VENTRICULAR, 20),
        "SUPRAVENTRICULAR": fit(supraventricular, _SUPRAVENTRICULAR, 20),
        "TIMING": fit([*strips, *_from_times(data)], range(lib.BW_IRREGULAR_P_LIKENESS), 3),
        "STRIP": fit(strips, range(lib.BW_IRREGULAR_ONE), 3),
    }


def header(weights: dict[str, list[int]]) -> str:
    defines = (
        f"#define BW_{name}_WEIGHTS \\\n    {{{', '.join(map(str, values))}}}\n"
        for name, values in weights.items()
    )
    return (
        "/* Written by `python -m beatwise.host.fit_beats`, in the order of the features in\n"
        " * bw_rhythm.h. docs/data.md credits the databases. */\n"
        "#ifndef BW_WEIGHTS_H\n#define BW_WEIGHTS_H\n\n/* clang-format off */\n"
        f"{''.join(defines)}/* clang-format on */\n\n#endif\n"
    )


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
def _main(data: Path, out: Path) -> None:
    """Fit on the databases in DATA, and write the header OUT. Then build the core again.

    The rhythm's features depend on the beat kinds, so do both twice if those have changed.
    """
    try:
        replace_file(out, header(fit_weights(data)).encode())
    except InputError as error:
        raise click.UsageError(str(error)) from error


if __name__ == "__main__":
    _main()
