"""The `litert` back end: Google's interpreter, from ai-edge-litert or else tflite-runtime."""

import contextlib
import importlib
import os
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.device.backends.base import Backend
from beatwise.device.model import Model
from beatwise.errors import InputError


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drop what C++ libraries write to standard error; they have no switch for it."""
    if sys.stderr is None:
        yield
        return
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def import_runtime() -> ModuleType:
    """The `interpreter` module of whichever runtime is installed."""
    with silenced(), contextlib.suppress(ImportError):
        return importlib.import_module("ai_edge_litert.interpreter")
    try:
        runtime = importlib.import_module("tflite_runtime.interpreter")
    except ImportError as error:
        raise InputError(
            "no TensorFlow Lite runtime is installed: run pip install ai-edge-litert (or pip "
            'install ".[litert]" in the Beatwise source folder), or use --backend native'
        ) from error
    if not np.__version__.startswith("1."):
        raise InputError(
            'tflite-runtime does not work with NumPy 2: run pip install "numpy<2", '
            "or use --backend native"
        )
    return runtime


def first_line(error: BaseException) -> str:
    line = str(error).strip().partition("\n")[0]
    return "".join(filter(str.isprintable, line))[:200].rstrip(".") or type(error).__name__


class LiteRtBackend(Backend):
    name = "litert"

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._stateful = any(t and t.variable for op in model.graph.operators for t in op.inputs)
        try:
            with silenced():
                self._interpreter = self._open(model)
                self._interpreter.allocate_tensors()
                (entry,) = self._interpreter.get_input_details()
                self._input, self._shape = entry["index"], tuple(entry["shape"])
                self._output = self._interpreter.get_output_details()[0]["index"]
                self._run(np.zeros(self._input_size, np.int8))
        except InputError:
            raise
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"the {self.name} back end cannot run this model ({first_line(error)}): "
                "try --backend native, or quantise it again"
            ) from error

    def _open(self, model: Model) -> Any:
        return import_runtime().Interpreter(model_content=model.content, num_threads=1)

    def _run(self, window: NDArray[np.int8]) -> NDArray[np.int8]:
        if self._stateful:
            self._interpreter.reset_all_variables()
        self._interpreter.set_tensor(self._input, window.reshape(self._shape))
        self._interpreter.invoke()
        output: NDArray[np.int8] = self._interpreter.get_tensor(self._output).reshape(-1)
        return output
