"""What every back end offers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.device.model import Model
from beatwise.errors import InputError


class Backend(ABC):
    """Runs one model, on one thread at a time. Nothing carries over from one window to the next.

    `native` is None, or the `bw_classify_fn` and its context that run the model without Python.
    They are valid for as long as the back end lives.
    """

    name: str
    native: tuple[Any, Any] | None = None

    def __init__(self, model: Model) -> None:
        self._input_size = model.graph.inputs[0].size

    def run(self, window: NDArray[np.int8]) -> NDArray[np.int8]:
        """The outputs, one for each class, for a quantised window of (samples, leads)."""
        if window.dtype != np.int8 or window.size != self._input_size:
            raise InputError(
                f"the model takes {self._input_size} int8 values, not {window.size} of "
                f"{window.dtype}: quantise one window with its input scale and zero point"
            )
        return self._run(window)

    @abstractmethod
    def _run(self, window: NDArray[np.int8]) -> NDArray[np.int8]: ...
