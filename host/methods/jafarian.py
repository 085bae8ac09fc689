"""What the methods of Jafarian et al. share: preprocessing, balanced segments and the sites."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.signal import filtfilt, iirnotch

from beatwise.host.data import Record, Signal
from beatwise.kernels.peaks import detect_r_peaks
from beatwise.kernels.samples import LEADS

from .cohorts import WHOLE_PTB
from .figures import Figure, classification
from .folds import Fold, holdouts, official_fold
from .samples import (
    CONTROL,
    INFARCT,
    Groups,
    Samples,
    resample,
    segments,
    shortfall,
    spread_segments,
)
from .study import Learner, Study

SITES = (
    "anterior",
    "antero-lateral",
    "antero-septal",
    "inferior",
    "infero-lateral",
    "infero-postero-lateral",
)
SEGMENT_S = 5
DEPARTURES = (
    "Open, so chosen: the spline's knots lie 80 ms before each R peak of Beatwise's detector.",
    "The five folds are five divisions 60 / 10 / 30 of each class, with the test part turning.",
    "Where a site has too few patients, the task is run on the other sites, with no published "
    "figure beside it.",
    "The patients at each site are open, so a PTB-XL cohort shares PTB's 148 equally among them.",
)
_MOST_SEGMENTS = 10_000  # of a class, unless it has more records than that
_MAINS_HZ, _NOTCH_HZ = 50, 5
_KNOT_S = 0.08

# From a cleaned signal, and how many segments to take (None: end to end), to the samples.
Cut = Callable[[Signal, int | None], NDArray]


def clean(signal: Signal) -> Signal:
    """A mains notch, and a cubic spline through the PQ segments subtracted."""
    mv: NDArray = signal.mv
    rate_hz = signal.rate_hz
    if rate_hz > 2 * _MAINS_HZ + _NOTCH_HZ:
        mv = filtfilt(*iirnotch(_MAINS_HZ, _MAINS_HZ / _NOTCH_HZ, rate_hz), mv, axis=0)
    knots = detect_r_peaks(mv, rate_hz) - round(_KNOT_S * rate_hz)
    knots = knots[knots >= 0]
    if len(knots) < 2:
        return signal._replace(mv=mv - np.median(mv, axis=0))
    # A cubic runs away outside its knots, so the baseline is held level there.
    baseline: NDArray = CubicSpline(knots, mv[knots])(
        np.clip(np.arange(len(mv)), knots[0], knots[-1])
    )
    return signal._replace(mv=mv - baseline)


def segments_at(rate_hz: int, signal: Signal, count: int | None) -> NDArray:
    mv, length = resample(signal.mv, signal.rate_hz, rate_hz), SEGMENT_S * rate_hz
    return segments(mv, length) if count is None else spread_segments(mv, length, count).x


def balanced(study: Study, groups: Groups, cut: Cut) -> Samples:
    """Segments that overlap more in the smaller classes, so that all have about as many."""

    @cache
    def whole(record: Record) -> int:
        signal = record.read(LEADS[:1])
        return int(len(signal.mv) / signal.rate_hz / SEGMENT_S)

    totals = {name: max(1, sum(map(whole, study.limit(group)))) for name, group in groups.items()}
    wanted = min(max(totals.values()), _MOST_SEGMENTS)
    factor = {r: wanted / totals[name] for name, group in groups.items() for r in group}

    def spread(record: Record) -> NDArray:
        count = max(1, round(whole(record) * factor[record]))
        return cut(clean(study.read(record, LEADS)), count)

    return study.collect(groups, spread, dict.fromkeys(groups, 1))


def patient_folds(study: Study, samples: Samples) -> list[Fold]:
    if study.one_split:
        return [official_fold(samples, validate=True)]
    return holdouts(samples, study.setting("folds", 5), seed=study.settings.seed)


def localisation(
    study: Study,
    task: str,
    cut: Cut,
    learner: Callable[[Samples, int], Learner],
    *,
    controls: bool,
) -> list[Figure]:
    """The six sites, with the controls as a seventh class if asked.

    `learner` takes the samples and the number of folds.
    """
    records = study.records()
    groups = {CONTROL: [record for record in records if record.normal]} if controls else {}
    groups |= {site: [r for r in records if r.location == site] for site in SITES}
    sizes = WHOLE_PTB | dict.fromkeys(SITES, WHOLE_PTB[INFARCT] // len(SITES))
    groups = study.cohort(groups, {name: sizes[name] for name in groups})
    kept = {name: group for name, group in groups.items() if not shortfall({name: group})}
    title, published = f"{len(groups)} classes; by patient", study.published(task)
    refusal = Figure(title, published=published, refused=shortfall(groups), task=task)
    if len(kept) < 2:
        return [refusal]
    samples = balanced(study, kept, cut)
    folds = patient_folds(study, samples)
    scored = study.score(learner(samples, len(folds)), samples, folds, "sites")
    if refusal.refused:
        return [refusal, classification(f"{len(kept)} of the {title}", scored)]
    return [classification(title, scored, published, task)]
