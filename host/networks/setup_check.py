"""The default network, made much smaller: a wrong set-up shows in the beat's broad outline."""

import tf_keras as keras

from beatwise.kernels.window import Window

from . import compact

_STACK = ((8, 7, 2), (16, 5, 2), (16, 5, 2), (24, 3, 2))


def build(window: Window, outputs: int) -> keras.Model:
    return compact.build(window, outputs, stack=_STACK, dropout=0)
