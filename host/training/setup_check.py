"""Train a set-up check: a small network that tells a right recording from a wrong set-up."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from beatwise.device.metadata import ModelInfo
from beatwise.device.reasons import SETUP_CLASSES, SETUP_FAULT
from beatwise.host import conditions, mistakes
from beatwise.host.cache import Arrays, cached
from beatwise.host.data import Record, Signal, Split
from beatwise.host.progress import progress
from beatwise.host.windows import (
    MAX_SECONDS,
    Version,
    WindowSet,
    cut_windows,
    load_windows,
    record_rng,
)

from .fit import fit_network, training_windows
from .recipe import Recipe
from .run import Run
from .targets import Targets

_CLASSES = (SETUP_FAULT, *SETUP_CLASSES)
# How often each mistake is drawn. A single lead shows a swap only as another limb lead, and that
# is so like an infarct that learning more of it would refuse real ones.
_SHARES = dict(zip(SETUP_CLASSES, (5, 3, 3, 4, 2, 3, 0.5), strict=True))
_ONE_LEAD_SWAP_SHARE = 1.5
# A wrong set-up matters most on a normal ECG, where it makes a false alarm.
_MISTAKES_OF_NORMAL, _MISTAKES_OF_OTHER = 3, 0.2
_CALIBRATION_WINDOWS = 1000
_SEED = 1 << 12  # apart from the seeds of the front ends


def _shares(leads: Sequence[str]) -> list[float]:
    shares = dict(_SHARES)
    if len(leads) == 1:
        same_as_inverted, other = "arms-swapped", "arm-and-leg-swapped"
        if leads[0] == "II":
            same_as_inverted, other = other, same_as_inverted
        shares |= {same_as_inverted: 0, other: _ONE_LEAD_SWAP_SHARE}
    return [share / sum(shares.values()) for share in shares.values()]


def _mistaken(name: str, signal: Signal, leads: Sequence[str], rng: Generator) -> Signal:
    match name:
        case "inverted":
            choices = [leads] if len(leads) == 1 else [*[leads[:1], leads[1:2]] * 2, leads]
            return mistakes.inverted(signal, leads, choices[rng.integers(len(choices))])
        case "arms-swapped":
            return mistakes.rewired(signal, leads, mistakes.ARMS_SWAPPED)
        case "arm-and-leg-swapped":
            return mistakes.rewired(signal, leads, mistakes.ARM_AND_LEG_SWAPPED)
        case "wrong-rate":
            return mistakes.wrong_rate(signal, leads, rng.uniform(1.8, 2.6) ** rng.choice([-1, 1]))
        case "high-passed":
            corners = {"highpass_hz": rng.uniform(4, 9), "lowpass_hz": rng.uniform(20, 100)}
            return mistakes.high_passed(signal, leads, q=rng.uniform(0.4, 1), **corners)
        case "wrong-lead":
            return mistakes.chest_lead(signal, leads, "V1" if rng.random() < 0.85 else "V2")
    return mistakes.pulse_wave(leads, rng)


def _mistaken_windows(
    recipe: Recipe, records: Sequence[Record], noise: conditions.Noise | None, label: str
) -> WindowSet:
    """Here `version` is the mistake's class, and each mistake counts as a record of its own."""
    leads = recipe.window.leads

    def versions() -> Iterator[Version]:
        made = 0
        for record in progress(records, label, "record"):
            rng = record_rng(record, _SEED)
            count = int(
                rng.random() + (_MISTAKES_OF_NORMAL if record.normal else _MISTAKES_OF_OTHER)
            )
            true = record.read(seconds=MAX_SECONDS) if count else None
            for index in rng.choice(len(SETUP_CLASSES), count, p=_shares(leads)) + 1:
                assert true is not None
                signal = _mistaken(_CLASSES[index], true, leads, rng)
                if rng.random() < 0.5:
                    signal = conditions.random_front_end(signal, rng, noise)
                yield Version(signal, made, index, rng)
                made += 1

    def compute() -> Arrays:
        return vars(cut_windows(versions(), recipe.window, most=2))

    return WindowSet(**cached(compute, records, (recipe.window, noise), [mistakes]))


def train_setup_check(
    recipe: Recipe, split: Split, *, name: str, source: str, data: Path | None = None, seed: int = 0
) -> Run:
    """Its run has only right recordings for validation, labelled by whether they show an infarct:
    the threshold is set by how many of those may be refused."""
    noise = conditions.Noise.find(data, testing=False)
    right = training_windows(recipe, split.train, noise, label=f"{name}: right set-ups")
    wrong = _mistaken_windows(recipe, split.train, noise, f"{name}: wrong set-ups")
    first = len(split.train)
    values = np.zeros((first + wrong.record.max() + 1, len(_CLASSES)), np.float32)
    values[first:, 0] = values[first + wrong.record, wrong.version] = 1
    wrong = replace(wrong, record=first + wrong.record, version=0 * wrong.version)
    windows = WindowSet(
        *map(np.concatenate, zip(vars(right).values(), vars(wrong).values(), strict=True))
    )
    weights = np.array([1] + [0.3] * len(SETUP_CLASSES), np.float32)
    network = fit_network(recipe, windows, Targets(values, weights), seed=seed, label=name)

    sample = np.random.default_rng(seed).permutation(len(windows.uv))[:_CALIBRATION_WINDOWS]
    training = {
        "data": source,
        "records": len(split.train),
        "epochs": recipe.schedule.epochs,
        "refusals": recipe.refusals,
        "seed": seed,
    }
    return Run(
        network,
        ModelInfo(
            name,
            recipe.description,
            recipe.window,
            _CLASSES,
            calibration=((1.0, 0.0),) * len(_CLASSES),
            thresholds=(0.5,) * len(_CLASSES),
            training=training,
        ),
        windows.uv[sample],
        load_windows(split.validation, recipe.window, label=f"{name}: validation windows"),
        np.array([[record.infarct] for record in split.validation]),
    )
