"""The papers' ways of dividing samples, including those that let a patient into both sides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatwise.host.data import Record, Split, assign_folds, split_by_fold

from .samples import UNTRAINED, Samples, patient_count

Unit = Literal["patient", "record", "sample"]
_VALIDATION_SHARE = 9


class Fold(NamedTuple):
    train: NDArray[np.intp]
    validation: NDArray[np.intp]
    test: NDArray[np.intp]


def fold_of(samples: Samples, split: Split) -> Fold:
    train, validation = (samples.rows_of(part) for part in (split.train, split.validation))
    learnt = samples.y != UNTRAINED
    return Fold(train[learnt[train]], validation[learnt[validation]], samples.rows_of(split.test))


def _part(records: Sequence[Record], fold: int) -> tuple[list[Record], list[Record]]:
    return [r for r in records if r.fold != fold], [r for r in records if r.fold == fold]


def _deal(samples: Samples, rows: NDArray, count: int, rng: np.random.Generator) -> NDArray:
    """A part from 0 to `count` for each row. Neighbours stay together, so that few overlap."""
    _, first, record, sizes = np.unique(
        samples.owner[rows], return_index=True, return_inverse=True, return_counts=True
    )
    stretch = (np.arange(len(rows)) - first[record]) * count // sizes[record]
    return (stretch + rng.permutation(len(sizes))[record]) % count


def _clear_of(samples: Samples, rows: NDArray, others: NDArray) -> NDArray[np.intp]:
    """The `rows` that share no signal with any of `others`."""
    # With the records laid end to end, one sorted search serves them all.
    starts, stops = (samples.spans + samples.owner[:, None] * samples.spans.max()).T
    begun = np.searchsorted(np.sort(starts[others]), stops[rows])
    ended = np.searchsorted(np.sort(stops[others]), starts[rows], "right")
    return rows[begun == ended]


def _sample_folds(samples: Samples, count: int, validate: bool, seed: int) -> list[Fold]:
    """A record may be on both sides, but no moment of it is."""
    rows, rng, folds = np.arange(len(samples.y)), np.random.default_rng(seed), []
    parts = _deal(samples, rows, count, rng)
    for part in np.unique(parts):
        test = rows[parts == part]
        rest = _clear_of(samples, rows, test)
        validation = (
            rest[_deal(samples, rest, _VALIDATION_SHARE, rng) == 0] if validate else rows[:0]
        )
        folds.append(Fold(_clear_of(samples, rest, validation), validation, test))
    return folds


def official_fold(samples: Samples, *, validate: bool) -> Fold:
    """PTB-XL's own split by patient. Fold 9 is learnt from unless it must validate."""
    split = split_by_fold(samples.records)
    return fold_of(
        samples, split if validate else Split([*split.train, *split.validation], [], split.test)
    )


def k_folds(
    samples: Samples, count: int | None, by: Unit, *, validate: bool = False, seed: int = 0
) -> list[Fold]:
    """Every sample is tested once. With no `count`, one patient or record is left out at a time.

    `validate` sets a ninth of each training part aside, divided in the same way.
    """
    if by == "sample":
        return _sample_folds(samples, count or len(samples.y), validate, seed)
    records = [r if by == "patient" else replace(r, patient=r.name) for r in samples.records]
    count = min(count or len(records), patient_count(records))
    records = assign_folds(records, count, seed=seed)
    learnt = {samples.records[i].name for i in np.unique(samples.owner[samples.y != UNTRAINED])}
    splits = []
    for fold in range(1, count + 1):
        others, tested = _part(records, fold)
        others = [record for record in others if record.name in learnt]
        inner = assign_folds(others, _VALIDATION_SHARE, seed=seed)
        splits.append(Split(*(_part(inner, 1) if validate else (others, [])), tested))
    return [fold_of(samples, split) for split in splits]


def holdouts(samples: Samples, count: int, *, seed: int = 0) -> list[Fold]:
    """`count` divisions of each class's patients 60 / 10 / 30, with the test part turning."""
    units = samples.patients
    # A patient whose records differ in class still goes to one side only.
    names, first = np.unique(units, return_index=True)
    rng = np.random.default_rng(seed)
    orders = [rng.permutation(names[samples.y[first] == label]) for label in np.unique(samples.y)]
    folds = []
    for turn in range(count):
        parts = []
        for order in orders:
            test, validation = (max(1, round(share * len(order))) for share in (0.3, 0.1))
            turned = np.roll(order, turn * len(order) // count)
            parts.append(np.split(turned, [len(order) - test - validation, len(order) - test]))
        sides = (np.concatenate(side) for side in zip(*parts, strict=True))
        folds.append(Fold(*(np.flatnonzero(np.isin(units, side)) for side in sides)))
    return folds
