"""The `native` back end: our own C engine, which needs no TensorFlow Lite runtime."""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from beatwise.device.backends.base import Backend
from beatwise.device.model import Model
from beatwise.device.plan import make_plan
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.engine import Engine

# Making a plan takes longer than analysing a short record.
_PLANS: WeakKeyDictionary[Model, bytes] = WeakKeyDictionary()


class NativeBackend(Backend):
    name = "native"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        if model not in _PLANS:
            _PLANS[model] = make_plan(model.graph).content
        self._engine = Engine(_PLANS[model])
        self.native = (ffi.addressof(lib, "bw_engine_classify"), self._engine.handle)

    def _run(self, window: NDArray[np.int8]) -> NDArray[np.int8]:
        return self._engine.run(window)
