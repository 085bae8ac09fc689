"""Fit a recipe's network to windows and targets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from beatwise.host.conditions import Noise
from beatwise.host.data import Record
from beatwise.host.windows import WindowSet, load_windows

from .loop import Examples, Trainer, seed_everything
from .recipe import Recipe
from .targets import Targets

_WINDOWS_A_VERSION = 4
_LEAST_BATCH = 8
_LEAST_STEPS = 16
_WRONG_GAINS = (0.15, 0.7)


def training_windows(
    recipe: Recipe, records: Sequence[Record], noise: Noise | None, *, label: str | None = None
) -> WindowSet:
    most = max(_WINDOWS_A_VERSION, recipe.draws) if recipe.front_ends else None
    return load_windows(
        records,
        recipe.window,
        front_ends=recipe.front_ends,
        noise=noise,
        most=most,
        label=label,
    )


def fit_network(
    recipe: Recipe,
    windows: WindowSet,
    targets: Targets,
    *,
    validation: Examples | None = None,
    seed: int = 0,
    label: str | None = None,
) -> Any:
    seed_everything(seed)
    network = recipe.build(len(targets.weights))
    # A small set gets small batches, or it would see too few steps to learn anything.
    batch = max(_LEAST_BATCH, len(targets.values) * recipe.draws // _LEAST_STEPS)
    schedule = replace(recipe.schedule, batch=min(batch, recipe.schedule.batch))
    trainer = Trainer(network, schedule, output_weights=targets.weights)
    trainer.fit(_epochs(recipe, windows, targets), validation=validation, seed=seed, label=label)
    return network


def first_outputs(recipe: Recipe, network: Any, outputs: int) -> Any:
    """The same network without its side tasks."""
    smaller = recipe.build(outputs)
    pairs = zip(network.get_weights(), smaller.weights, strict=True)
    smaller.set_weights([trained[..., : kept.shape[-1]] for trained, kept in pairs])
    return smaller


def _epochs(
    recipe: Recipe, windows: WindowSet, targets: Targets
) -> Callable[[Generator], Examples]:
    """Every record is drawn equally often, whatever its length or heart rate."""
    clean = windows.version == 0
    weights = np.where(
        clean, recipe.clean_share, (1 - recipe.clean_share) / max(1, recipe.front_ends)
    )
    edges = np.r_[0, np.cumsum(weights * windows.beats)]
    records, first, counts = (
        np.tile(values, recipe.draws)
        for values in np.unique(windows.record, return_index=True, return_counts=True)
    )

    def draw(rng: Generator) -> Examples:
        order = rng.permutation(len(records))
        points = rng.uniform(edges[first[order]], edges[(first + counts)[order]])
        uv = windows.uv[np.searchsorted(edges[:-1], points, "right") - 1]
        if recipe.augmentation:
            uv = recipe.augmentation.apply(uv, recipe.window, rng)
        values = targets.values[records[order]]
        if recipe.mixup:
            share = rng.beta(recipe.mixup, recipe.mixup, (len(uv), 1)).astype(np.float32)
            uv = share[..., None] * uv + (1 - share[..., None]) * np.roll(uv, 1, 0)
            values = share * values + (1 - share) * np.roll(values, 1, 0)
        # After the blend, which would hide a small window under its partner.
        if recipe.wrong_gain_share:
            low, high = np.log(_WRONG_GAINS)
            gains = np.exp(rng.uniform(low, high, (len(uv), 1, 1)))
            uv = uv * np.where(rng.random(gains.shape) < recipe.wrong_gain_share, gains, 1)
        return recipe.window.network_input(uv), values

    return draw
