"""Trains a network on one fold. A process traces it once, and resets it between folds."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import tensorflow as tf
import tf_keras as keras
from numpy.typing import NDArray
from scipy.special import softmax

from beatwise.host.training.loop import Trainer, predict, seed_everything
from beatwise.host.training.schedule import Schedule

from .folds import Fold
from .runner import Arrays

# Enough of the training rows to tell whether a network learnt anything.
_FIT_ROWS = 512
_trainers: dict[str, Trainer] = {}
# A Dask worker may have several threads, and they would share the trainer.
_lock = threading.Lock()


def probabilities(network: keras.Model, x: NDArray) -> NDArray:
    """A column for each class, whether the network ends in one logit or in several."""
    logits = predict(network, x)
    return softmax(np.pad(logits, ((0, 0), (int(logits.shape[1] == 1), 0))), axis=1)


@dataclass(frozen=True)
class NetworkLearner:
    """`build()` makes the network. `report(network, test inputs)` adds arrays to the result."""

    build: Callable[[], keras.Model]
    schedule: Schedule
    seed: int
    standardise: bool = False
    report: Callable[[keras.Model, NDArray], Arrays] | None = None
    label: str | None = None  # of a progress bar over the epochs
    checkpoints: Path | None = None  # a folder, for fits so long that each epoch is worth keeping

    def __call__(self, x: NDArray, y: NDArray, fold: Fold) -> Arrays:
        if self.standardise:
            x = (x - x[fold.train].mean(axis=0)) / (x[fold.train].std(axis=0) + 1e-6)
        resume = None
        if self.checkpoints:
            key = joblib.hash((self.build, self.schedule, self.seed, x, y, fold))
            resume = self.checkpoints / f"{key}.epochs.npz"
        with _lock:
            trainer = self._fresh_trainer()
            network, outputs = trainer.network, trainer.network.output_shape[-1]
            targets = y if outputs == 1 else np.eye(outputs)[y]
            validation: Any = (x[fold.validation], targets[fold.validation])
            history = trainer.fit(
                (x[fold.train], targets[fold.train]),
                validation=validation if len(fold.validation) else None,
                seed=self.seed,
                label=self.label,
                resume=resume,
            )
            seen = np.random.default_rng(self.seed).permutation(fold.train)[:_FIT_ROWS]
            right = probabilities(network, x[seen]).argmax(axis=1) == y[seen]
            return {
                "scores": probabilities(network, x[fold.test]),
                "losses": np.array(history),
                "out_of_time": np.array(trainer.out_of_time),
                "resumed_cpu_s": np.array(trainer.resumed_cpu_s),
                "fit": np.mean([right[y[seen] == label].mean() for label in np.unique(y[seen])]),
                "parameters": np.array(sum(np.prod(w.shape) for w in network.trainable_weights)),
                **(self.report(network, x[fold.test]) if self.report else {}),
            }

    def _fresh_trainer(self) -> Trainer:
        key = joblib.hash((self.build, self.schedule, self.seed))
        if key not in _trainers:
            _trainers.clear()
            seed_everything(self.seed)
            _trainers[key] = Trainer(self.build(), self.schedule)
        trainer = _trainers[key]
        trainer.reset()
        if any(isinstance(layer, keras.layers.Dropout) for layer in trainer.network.layers):
            # Restarts the masks, so that a fold does not depend on those trained before it.
            tf.random.set_seed(self.seed)
        return trainer
