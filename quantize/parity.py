"""Check that a model file loads, and gives the same answers, in other people's runtimes."""

import importlib.util
import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatwise.device.backends import open_backend
from beatwise.device.model import Model, parse_model
from beatwise.errors import BeatwiseError, InputError
from beatwise.quantize.convert import quantize_inputs

RUNTIME_VARIABLE = "BEATWISE_TFLITE_RUNTIME_PYTHON"
# Runtimes round differently, by a step here and there, and the steps add up through the layers.
MAX_MEAN_STEPS = 2.0
MAX_STEPS = 12
_PACKAGES = {
    "LiteRT": "ai_edge_litert",
    "TFLite Micro": "tflite_micro",
    "tflite-runtime": "tflite_runtime",
}

log = logging.getLogger(__name__)


def _python_with(package: str) -> str | None:
    if package == "tflite_runtime":
        return os.environ.get(RUNTIME_VARIABLE) or None
    return sys.executable if importlib.util.find_spec(package) else None


def _run(runtime: str, python: str, model: Model, windows: NDArray[np.int8]) -> NDArray[np.int8]:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("model.tflite", "inputs.npy", "outputs.npy")]
        files[0].write_bytes(model.content)
        np.save(files[1], windows)
        script = Path(__file__).with_name("_peer.py")
        child = subprocess.run(
            [python, script, _PACKAGES[runtime], *files],
            capture_output=True,
            text=True,
            errors="replace",
        )
        if child.returncode:
            why = child.stderr.strip().rpartition("\n")[2] or f"status {child.returncode}"
            raise BeatwiseError(
                f"{runtime} cannot run the model ({why}): check its installation, "
                "or use the layers that docs/engine.md lists"
            )
        outputs: NDArray[np.int8] = np.load(files[2])
        return outputs


def check_parity(content: bytes, inputs: ArrayLike) -> dict[str, int]:
    """Each installed runtime's largest difference from the default back end, in output steps.

    `inputs` are float windows; a few dozen are enough. Raises BeatwiseError if a runtime refuses
    the file or disagrees. One that is not installed is logged, and left out of the result.
    """
    model = parse_model(content)
    windows = quantize_inputs(model, inputs)
    if windows.ndim < 2 or not len(windows):
        raise InputError("a parity check needs inputs: give at least one window")
    backend = open_backend(model)
    expected = np.array([backend.run(window) for window in windows], int)
    differences = {}
    for runtime, package in _PACKAGES.items():
        python = _python_with(package)
        if python is None:
            log.info("not checked in %s: docs/engine.md says how to add it", runtime)
            continue
        steps = np.abs(_run(runtime, python, model, windows) - expected)
        if steps.max() > MAX_STEPS or steps.mean() > MAX_MEAN_STEPS:
            raise BeatwiseError(
                f"{runtime} differs from the {backend.name} back end by up to {steps.max()} output "
                f"steps, {steps.mean():.1f} on average (the limits are {MAX_STEPS} and "
                f"{MAX_MEAN_STEPS:g}): the network magnifies rounding, so regularise or shrink it"
            )
        differences[runtime] = int(steps.max())
    return differences
