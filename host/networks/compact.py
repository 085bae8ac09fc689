"""A plain stack of convolutions over the median beat, sized for a microcontroller.

The last layer sees every position rather than an average: the beat is aligned on its R peak, so
where a feature lies says whether it belongs to Q, ST or T.
"""

from collections.abc import Sequence

import tf_keras as keras
from tf_keras import layers

from beatwise.kernels.window import Window

# Filters, width and stride of each convolution.
_STACK = ((16, 7, 1), (24, 5, 2), (32, 5, 2), (32, 5, 2), (32, 3, 2))
_LOW = keras.initializers.Constant(-2)


def build(
    window: Window,
    outputs: int,
    *,
    stack: Sequence[tuple[int, int, int]] = _STACK,
    dropout: float = 0.2,
) -> keras.Model:
    signal = keras.Input((window.samples, len(window.leads)))
    x = layers.Reshape((1, window.samples, len(window.leads)))(signal)
    for filters, width, stride in stack:
        x = layers.Conv2D(filters, (1, width), (1, stride), "same", use_bias=False)(x)
        x = layers.ReLU()(layers.BatchNormalization(momentum=0.9)(x))
    x = layers.Dropout(dropout)(layers.Flatten()(x))
    # Most labels are rare, so the outputs start low.
    return keras.Model(signal, layers.Dense(outputs, bias_initializer=_LOW)(x))
