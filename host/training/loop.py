"""The one training loop. A whole epoch runs inside one TensorFlow function."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf
import tf_keras as keras
from numpy.typing import ArrayLike, NDArray

from beatwise.errors import BeatwiseError
from beatwise.host.progress import progress

from .checkpoint import Checkpoint
from .schedule import Schedule

Floats = NDArray[np.float32]
Examples = tuple[NDArray[Any], NDArray[Any]]

_PLATEAU_EPOCHS = 5
_WARM_UP_SHARE = 0.1
_PREDICT_BATCH = 512


def seed_everything(seed: int) -> None:
    """Call before building a network: it fixes the first weights, dropout and layer names."""
    keras.backend.clear_session()
    keras.utils.set_random_seed(seed)


def predict(network: keras.Model, inputs: NDArray[Any]) -> Floats:
    """Logits, shaped (examples, outputs)."""
    batches = [inputs[at : at + _PREDICT_BATCH] for at in range(0, len(inputs), _PREDICT_BATCH)]
    logits = [network.predict_on_batch(np.asarray(batch, np.float32)) for batch in batches]
    return np.concatenate(logits or [np.empty((0, network.output_shape[-1]), np.float32)])


class Trainer:
    """Trains a network that ends in logits. Tracing happens once, however often it is reset."""

    def __init__(
        self, network: keras.Model, schedule: Schedule, *, output_weights: ArrayLike = 1.0
    ) -> None:
        self.network = network
        self.schedule = schedule
        self.out_of_time = False  # whether `cpu_limit_s` cut the last fit short
        self.resumed_cpu_s = 0.0  # what the last fit had cost before it was interrupted
        self._optimizer = _optimizer(network, schedule)
        self._loss = _loss(schedule, np.asarray(output_weights, np.float32))
        state = [*network.variables, *self._optimizer.variables]
        self._start = [(variable, variable.numpy()) for variable in state]
        self._run_step = self._step
        if schedule.compiled:
            self._run_step = tf.function(self._step, jit_compile=True)
        self._run_epoch = tf.function(self._epoch, reduce_retracing=True)

    def reset(self) -> None:
        """Back to the weights and the optimiser state that the trainer began with."""
        for variable, value in self._start:
            variable.assign(value)

    def fit(
        self,
        examples: Examples | Callable[[np.random.Generator], Examples],
        *,
        validation: Examples | None = None,
        seed: int = 0,
        label: str | None = None,
        resume: Path | None = None,
    ) -> list[float]:
        """Returns the watched loss of each epoch.

        `examples` is (inputs, targets), or a function that draws them afresh for each epoch.
        Progress is shown on standard error under `label`, if there is one.
        Each epoch is saved to the file `resume`, and a fit that finds that file goes on from it.
        Only the draws that TensorFlow makes, as for dropout, then start again.
        """
        schedule, state = self.schedule, Checkpoint(np.random.default_rng(seed))
        variables = [variable for variable, _ in self._start]
        if resume and resume.exists():
            state.restore(resume, variables)
        self.resumed_cpu_s, self.out_of_time = state.cpu_s, False
        start_s, done = time.process_time() - state.cpu_s, len(state.losses)
        left = range(done, schedule.epochs)
        with progress(left, label, "epoch", total=schedule.epochs, initial=done) as epochs:
            for epoch in epochs:
                if schedule.patience and state.flat >= schedule.patience:
                    break
                if epoch and state.cpu_s * (epoch + 1) / epoch > (schedule.cpu_limit_s or math.inf):
                    self.out_of_time = True
                    break
                drawn = examples(state.rng) if callable(examples) else examples
                inputs, targets = _batches(drawn, schedule, state.rng)
                rates = state.scale * _rates(schedule, epoch, len(inputs))
                loss = float(self._run_epoch(inputs, targets, rates))
                if validation is not None:
                    logits = predict(self.network, validation[0])
                    loss = float(self._loss(_columns(validation[1]), logits))
                self._note(loss, state)
                epochs.set_postfix(loss=f"{loss:.4f}", refresh=False)
                state.cpu_s = time.process_time() - start_s
                if resume:
                    state.save(resume, variables)
        if state.best_weights:
            self.network.set_weights(state.best_weights)
        return state.losses

    def _note(self, loss: float, state: Checkpoint) -> None:
        if not math.isfinite(loss):
            raise BeatwiseError("training diverged: lower the recipe's learning rate")
        state.flat = 0 if loss < min(state.losses, default=math.inf) else state.flat + 1
        state.losses.append(loss)
        if self.schedule.decay == "plateau" and state.flat and state.flat % _PLATEAU_EPOCHS == 0:
            state.scale = max(state.scale / 10, 0.01)
        if self.schedule.patience and not state.flat:
            state.best_weights = self.network.get_weights()

    def _epoch(self, inputs: tf.Tensor, targets: tf.Tensor, rates: tf.Tensor) -> tf.Tensor:
        total = 0.0
        for step in tf.range(tf.shape(rates)[0]):
            total += self._run_step(inputs[step], targets[step], rates[step])
        return total / tf.cast(tf.shape(rates)[0], tf.float32)

    def _step(self, inputs: tf.Tensor, targets: tf.Tensor, rate: tf.Tensor) -> tf.Tensor:
        self._optimizer.learning_rate.assign(rate)
        with tf.GradientTape() as tape:
            loss = self._loss(targets, self.network(inputs, training=True))
            penalised = tf.add_n([loss, *self.network.losses])
        self._optimizer.minimize(penalised, self.network.trainable_variables, tape=tape)
        return loss


def _optimizer(network: keras.Model, schedule: Schedule) -> keras.optimizers.Optimizer:
    optimizer = keras.optimizers.get(schedule.optimizer).__class__(
        schedule.learning_rate,
        weight_decay=schedule.weight_decay or None,
        jit_compile=False,
        global_clipnorm=schedule.clip_norm,
        **({"rho": schedule.rho} if schedule.optimizer == "rmsprop" else {}),
    )
    weights = network.trainable_variables
    optimizer.exclude_from_weight_decay([each for each in weights if each.shape.rank < 2])
    optimizer.build(weights)
    return optimizer


def _loss(schedule: Schedule, output_weights: Floats) -> Callable[[Any, Any], tf.Tensor]:
    def loss(y: Any, z: Any) -> tf.Tensor:
        if schedule.loss == "softmax":
            each, classes = tf.nn.softmax_cross_entropy_with_logits(y, z), y
        else:
            each = tf.reduce_sum(output_weights * tf.nn.sigmoid_cross_entropy_with_logits(y, z), 1)
            classes = tf.stack([1 - y[:, 0], y[:, 0]], axis=1)
        if schedule.class_weights:
            each *= tf.reduce_sum(classes * tf.constant(schedule.class_weights, tf.float32), 1)
        return tf.reduce_mean(each)

    return loss


def _columns(targets: NDArray[Any]) -> Floats:
    return np.asarray(targets, np.float32).reshape(len(targets), -1)


def _batches(examples: Examples, schedule: Schedule, rng: np.random.Generator) -> list[Floats]:
    """Shuffled, and shaped (steps, batch, ...). The remainder waits for another epoch."""
    inputs, targets = examples[0], _columns(examples[1])
    batch = min(schedule.batch, len(inputs))
    count = len(inputs) // batch * batch
    if schedule.balance:
        classes = targets.argmax(1) if schedule.loss == "softmax" else 1 * (targets[:, 0] >= 0.5)
        chance = 1 / np.bincount(classes)[classes]
        order = rng.choice(len(inputs), count, p=chance / chance.sum())
    else:
        order = rng.permutation(len(inputs))[:count]
    return [np.asarray(each[order.reshape(-1, batch)], np.float32) for each in (inputs, targets)]


def _rates(schedule: Schedule, epoch: int, steps: int) -> Floats:
    shape = np.ones(steps)
    if schedule.decay == "cosine":
        done = (epoch + (np.arange(steps) + 0.5) / steps) / schedule.epochs
        shape = np.minimum(done / _WARM_UP_SHARE, (1 + np.cos(np.pi * done)) / 2)
    return (schedule.learning_rate * shape).astype(np.float32)
