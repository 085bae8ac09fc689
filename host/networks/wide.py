"""The default network, three times as wide. It is too large for a board, and only teaches."""

import tf_keras as keras

from beatwise.kernels.window import Window

from . import compact

_STACK = ((48, 7, 2), (64, 5, 1), (64, 5, 2), (96, 5, 2), (96, 3, 2))


def build(window: Window, outputs: int) -> keras.Model:
    return compact.build(window, outputs, stack=_STACK)
