"""The LSTMs of Martin (2021) with their peepholes, for a 1 s beat at any sample rate.

These are for the authors' protocols. The converter has no peepholes, so the recipes for the
device use the plain cells of `host.networks.lstm`.
"""

from collections.abc import Sequence

import numpy as np
import tensorflow as tf
import tf_keras as keras
from tf_keras import layers

from ..transforms.lanczos import lanczos_resample

# Lead II has a standard deviation of about 0.125 mV, and Glorot's weights expect one of 1.
_UNITS_PER_MV = 8


class GravesLSTM(layers.Layer):
    """A peephole LSTM over (time, batch, inputs), as TensorFlow's one fused operation.

    Its cells start with memories from 1 to `memory_steps` steps long. With the usual biases they
    forget a small wave long before the end of the beat, where the decision is made.
    """

    def __init__(self, units: int, memory_steps: int = 1) -> None:
        super().__init__()
        self.units, self.memory_steps = units, memory_steps

    def build(self, shape: tf.TensorShape) -> None:
        gates = 4 * self.units
        self.kernel = self.add_weight("kernel", (shape[-1] + self.units, gates))
        self.peepholes = self.add_weight("peepholes", (3, self.units))
        odds, zeros = np.linspace(0, np.log(self.memory_steps), self.units), np.zeros(self.units)
        # The order is input gate, cell input, forget gate and output gate.
        start = keras.initializers.Constant(np.concatenate([-odds, zeros, odds, zeros]))
        self.bias = self.add_weight("bias", (gates,), initializer=start)

    def call(self, x: tf.Tensor) -> tf.Tensor:
        rest = tf.zeros((tf.shape(x)[1], self.units))
        # Not BlockLSTMV2: it orders the gates differently, yet is given this one's gradient.
        return tf.raw_ops.BlockLSTM(
            seq_len_max=tf.shape(x, tf.int64)[0],
            x=x,
            cs_prev=rest,
            h_prev=rest,
            w=self.kernel,
            wci=self.peepholes[0],
            wcf=self.peepholes[1],
            wco=self.peepholes[2],
            b=self.bias,
            forget_bias=0.0,
            cell_clip=-1.0,
            use_peephole=True,
        ).h


class RandomRate(layers.Layer):
    """In training, resamples each batch of 1 s beats to a rate drawn from `rates_hz`."""

    def __init__(self, rates_hz: tuple[int, int]) -> None:
        super().__init__()
        self.rates_hz = rates_hz

    def call(self, x: tf.Tensor, training: bool = False) -> tf.Tensor:
        if not training:
            return x
        rate_hz = tf.random.uniform((), self.rates_hz[0], self.rates_hz[1] + 1, tf.int32)
        rows = tf.numpy_function(lanczos_resample, [tf.transpose(x, (0, 2, 1)), rate_hz], x.dtype)
        return tf.transpose(tf.ensure_shape(rows, (None, x.shape[2], None)), (0, 2, 1))


def build(
    leads: int,
    widths: Sequence[int],
    *,
    rate_hz: int = 1000,
    dropout: Sequence[float] = (),
    decision_ms: int = 0,
    rates_hz: tuple[int, int] | None = None,
) -> keras.Model:
    """One logit: its mean over the last `decision_ms` of the beat, or else its last value.

    `rate_hz` is the highest rate that it will learn from.
    """
    beat = keras.Input((None, leads))
    x = tf.transpose(RandomRate(rates_hz)(beat) if rates_hz else beat, (1, 0, 2)) * _UNITS_PER_MV
    for index, units in enumerate(widths):
        x = GravesLSTM(units, rate_hz // 2)(x)
        if index < len(dropout) and dropout[index]:
            x = layers.Dropout(dropout[index])(x)
    last = tf.maximum(1, tf.shape(x)[0] * decision_ms // 1000)
    return keras.Model(beat, layers.Dense(1)(tf.reduce_mean(x[-last:], axis=0)))
