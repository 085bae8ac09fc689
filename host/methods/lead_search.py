"""Reasat (2019): the inception CNN on every triple of nine leads."""

from dataclasses import replace
from itertools import combinations

from numpy.typing import NDArray

from . import inception, plots, reasat
from .catalogue import METHODS
from .figures import Figure, classification
from .folds import Fold
from .runner import Arrays
from .study import Learner, Scored, Study

DEPARTURES = (
    "Triples are ranked on the folds that score them, so the best one's figure is optimistic.",
)
LEADS = ("I", "II", "III", "aVL", "aVF", "V1", "V2", "V3", "V4")
_PUBLISHED = {"II, III, aVF": METHODS["inception"].claims[reasat.TASK]}
_PUBLISHED |= METHODS["lead-search"].claims
_SHOWN = 3


def _fit(shared: tuple[Learner, NDArray, NDArray], task: tuple[list[int], Fold]) -> Arrays:
    (learner, x, y), (leads, fold) = shared, task
    return learner(x[..., leads], y, fold)


def run(study: Study) -> list[Figure]:
    samples = reasat.inferior_samples(study, LEADS)
    folds = study.folds(samples, None, "patient")
    triples = [list(triple) for triple in combinations(range(len(LEADS)), 3)]
    tasks = [(triple, fold) for triple in triples for fold in folds]
    shared = (inception.learner(study, samples, len(tasks)), samples.x, samples.y)
    results = iter(study.runner.map(_fit, shared, tasks, "triples"))
    ranking = []
    for triple in triples:
        name = ", ".join(LEADS[index] for index in triple)
        scored = Scored.pool(samples, folds, [next(results) for _ in folds])
        task = name if name in METHODS[study.name].claims else None
        ranking.append(classification(name, scored, _PUBLISHED.get(name), task))
    ranking.sort(key=lambda figure: [-figure.ours.get(m, 0) for m in ("accuracy", "auc")])
    study.details["ranking"] = [
        {"leads": f.title, "interval": f.interval, "refused": f.refused, **f.ours} for f in ranking
    ]
    plots.lead_ranking(ranking, LEADS, study.out / f"{study.stem}-ranking.png")
    return [
        replace(figure, title=f"Rank {rank}: {figure.title}")
        for rank, figure in enumerate(ranking, 1)
        if rank <= _SHOWN or rank == len(ranking) or figure.published
    ]
