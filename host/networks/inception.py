"""The shallow inception CNN of Reasat 2019: seven widths of convolution on each lead.

It trains as one matrix product whose unused weights are held at zero, which is the same function
and several times faster in TensorFlow. `for_device` then splits it into the paper's paths.
"""

import numpy as np
import tensorflow as tf
import tf_keras as keras
from tf_keras import layers

from beatwise.kernels.window import Window

_WIDTHS = (3, 5, 7, 9, 16, 32, 64)
_FILTERS = 4


def _paths(leads: int) -> list[tuple[slice, slice, slice]]:
    """Each path's taps, lead and filters within the wide kernel."""
    paths: list[tuple[slice, slice, slice]] = []
    for lead in range(leads):
        for width in _WIDTHS:
            tap, first = (max(_WIDTHS) - 1) // 2 - (width - 1) // 2, len(paths) * _FILTERS
            filters = slice(first, first + _FILTERS)
            paths.append((slice(tap, tap + width), slice(lead, lead + 1), filters))
    return paths


def _pool(x: keras.Input, norm: layers.Layer) -> keras.Input:
    x = layers.MaxPool2D((1, 2))(layers.ReLU()(norm(x)))
    # In int8, average pooling would keep the scale of the peaks, which is too coarse for a mean.
    return layers.GlobalAveragePooling2D(keepdims=True)(x)


def build(window: Window, outputs: int) -> keras.Model:
    leads = len(window.leads)
    limits = np.zeros((max(_WIDTHS), leads, leads * len(_WIDTHS) * _FILTERS), np.float32)
    for taps, lead, filters in _paths(leads):
        limits[taps, lead, filters] = (6 / ((taps.stop - taps.start) * (1 + _FILTERS))) ** 0.5
    limit = limits.reshape(-1, limits.shape[-1])
    uniform = keras.initializers.RandomUniform(-1, 1)
    signal = keras.Input((window.samples, leads))
    before = (max(_WIDTHS) - 1) // 2
    padded = layers.ZeroPadding1D((before, max(_WIDTHS) - 1 - before))(signal)
    patches = tf.gather(padded, np.arange(window.samples)[:, None] + range(max(_WIDTHS)), axis=1)
    x = layers.Dense(
        limit.shape[-1],
        use_bias=False,
        kernel_initializer=lambda shape, dtype: uniform(shape) * limit,  # Glorot, path by path
        kernel_constraint=lambda kernel: kernel * np.sign(limit),
    )(layers.Reshape((1, window.samples, len(limit)))(patches))
    features = layers.Flatten(name="features")(_pool(x, layers.BatchNormalization(momentum=0.9)))
    logits = layers.Dense(outputs, kernel_regularizer=keras.regularizers.L2(0.001))(features)
    return keras.Model(signal, logits)


def for_device(trained: keras.Model) -> keras.Model:
    wide, norms, dense = (layer.get_weights() for layer in trained.layers if layer.weights)
    _, samples, leads = trained.input_shape
    signal = keras.Input((samples, leads))
    rows = [layers.Reshape((1, samples, 1))(signal[:, :, at : at + 1]) for at in range(leads)]
    pooled: list[list[keras.Input]] = [[] for _ in rows]
    for taps, lead, filters in _paths(leads):
        kernel = wide[0].reshape(1, max(_WIDTHS), leads, -1)[:, taps, lead, filters]
        conv = layers.Conv2D(_FILTERS, kernel.shape[:2], padding="same", use_bias=False)
        norm = layers.BatchNormalization()
        pooled[lead.start].append(_pool(conv(rows[lead.start]), norm))
        conv.set_weights([kernel])
        norm.set_weights([values[filters] for values in norms])
    # Lead by lead, because TFLite Micro concatenates at most 10 tensors at once.
    features = layers.Flatten()(layers.Concatenate()([layers.Concatenate()(x) for x in pooled]))
    network = keras.Model(signal, layers.Dense(len(dense[1]))(features))
    network.layers[-1].set_weights(dense)
    return network
