"""The `coral` target: a model checked against the Edge TPU's limits, and compiled if possible."""

import logging
import shutil
import subprocess
import tempfile
from pathlib import Path

from beatwise.device.backends.edgetpu_limits import edgetpu_obstacles
from beatwise.device.model import Model
from beatwise.device.plan.tflite import read_graph
from beatwise.errors import BeatwiseError, InputError
from beatwise.firmware.files import Files

log = logging.getLogger(__name__)

# The `edgetpu` back end looks for the second beside the first.
MODEL, COMPILED = "model.tflite", "model_edgetpu.tflite"
_TIMEOUT_S = 600
_INSTEAD = "use --target linux, or the native back end"


def _compile(compiler: str, model: Model) -> Files:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, MODEL).write_bytes(model.content)
        try:
            done = subprocess.run(
                [compiler, "-s", MODEL],
                cwd=folder,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=_TIMEOUT_S,
            )
        except subprocess.TimeoutExpired:
            raise BeatwiseError(f"edgetpu_compiler took over {_TIMEOUT_S} s: {_INSTEAD}") from None
        if done.returncode or not Path(folder, COMPILED).is_file():
            said = " ".join(done.stdout.decode(errors="replace").split())[-200:]
            raise BeatwiseError(f"edgetpu_compiler failed, saying {said!r}: {_INSTEAD}")
        compiled = Path(folder, COMPILED).read_bytes()
    if not read_graph(compiled).compiled_for_edgetpu:
        raise BeatwiseError(f"edgetpu_compiler left every operator on the CPU: {_INSTEAD}")
    return {COMPILED: compiled, "edgetpu_compiler.log": done.stdout}


def coral_files(model: Model) -> Files:
    if model.graph.compiled_for_edgetpu:
        raise InputError(
            "this model is already compiled: give it to --model with --backend edgetpu"
        )
    obstacles = edgetpu_obstacles(model.graph)
    total = len(model.graph.operators)
    if obstacles and obstacles[0].index == 0:
        raise InputError(f"none of this model fits the Edge TPU ({obstacles[0]}): {_INSTEAD}")
    for obstacle in obstacles:
        log.warning("this stays on the CPU, with all operators after it: %s", obstacle)
    if not obstacles:
        log.info("all %d operators are within the Edge TPU's published limits", total)
    log.info("the Edge TPU path has not run on hardware")
    compiler = shutil.which("edgetpu_compiler")
    return {MODEL: model.content} | (_compile(compiler, model) if compiler else {})
