"""The `edgetpu` back end: LiteRT with Coral's delegate. It has not run on hardware.

A libedgetpu built for another version of the runtime crashes the process that uses it, so a child
process tries first: it runs this module, with the compiled model on its standard input.
"""

import os
import subprocess
import sys
from typing import Any

from beatwise.device.backends.litert import LiteRtBackend, first_line, import_runtime, silenced
from beatwise.device.model import MAX_MODEL_BYTES, Model
from beatwise.device.plan.tflite import Graph, read_graph
from beatwise.errors import InputError

LIBRARY_VARIABLE = "BEATWISE_EDGETPU_LIBRARY"
PROBE_TIMEOUT_S = 60
_LIBRARIES = {"darwin": "libedgetpu.1.dylib", "win32": "edgetpu.dll"}
_REFUSED = 3
_MISMATCH = "install a libedgetpu built for this version of the TensorFlow Lite runtime"


def _ends(graph: Graph) -> list[object]:
    return [t.is_int8 and (t.shape, t.scale, t.zero) for t in graph.inputs + graph.outputs]


def _compiled(model: Model) -> bytes:
    """The compiler's output: the model itself, or NAME_edgetpu.tflite beside NAME.tflite."""
    if model.graph.compiled_for_edgetpu:
        return model.content
    path = model.path and model.path.with_name(f"{model.path.stem}_edgetpu.tflite")
    cure = "run `beatwise export --target coral` and give the model that it writes to --model"
    if path is None or not os.path.isfile(path):
        raise InputError(f"{model.info.name} is not compiled for the Edge TPU: {cure}")
    with path.open("rb") as file:
        content = file.read(MAX_MODEL_BYTES)
    try:
        graph = read_graph(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not graph.compiled_for_edgetpu:
        raise InputError(f"no part of {path} runs on the Edge TPU: use --backend native")
    if _ends(graph) != _ends(model.graph):
        raise InputError(f"{path} was compiled from another model: {cure}")
    return content


def _interpreter(content: bytes) -> Any:
    runtime = import_runtime()
    library = os.environ.get(LIBRARY_VARIABLE) or _LIBRARIES.get(sys.platform, "libedgetpu.so.1")
    try:
        delegate = runtime.load_delegate(library)
    except (OSError, AttributeError) as error:
        raise InputError(
            f"the Edge TPU library cannot be loaded ({first_line(error)}): install libedgetpu1-std"
        ) from error
    except ValueError as error:
        raise InputError(
            "no Edge TPU answers: plug it in, close other programs that use it, and check that "
            "you are in the group plugdev (USB) or apex (PCIe)"
        ) from error
    return runtime.Interpreter(model_content=content, experimental_delegates=[delegate])


def _try_here(content: bytes) -> str | None:
    """Why the model does not run in this process, if it does not."""
    try:
        interpreter = _interpreter(content)
        interpreter.allocate_tensors()
        interpreter.invoke()
    except InputError as error:
        return str(error)
    except (RuntimeError, ValueError) as error:
        return f"the Edge TPU refuses the model ({first_line(error)}): {_MISMATCH}"
    return None


def _try_in_child(content: bytes) -> str | None:
    try:
        child = subprocess.run(
            [sys.executable, "-m", __name__],
            input=content,
            capture_output=True,
            timeout=PROBE_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        return f"the Edge TPU did not answer in {PROBE_TIMEOUT_S} s: unplug it and plug it in again"
    if child.returncode == _REFUSED:
        return child.stdout.decode(errors="replace").strip().rpartition("\n")[2]
    if child.returncode:
        return f"the Edge TPU library crashed (status {child.returncode}): {_MISMATCH}"
    return None


class EdgeTpuBackend(LiteRtBackend):
    name = "edgetpu"

    def _open(self, model: Model) -> Any:
        content = _compiled(model)
        if problem := _try_in_child(content):
            raise InputError(problem)
        return _interpreter(content)


if __name__ == "__main__":
    with silenced():
        reason = _try_here(sys.stdin.buffer.read())
    print(reason or "")
    sys.exit(_REFUSED if reason else 0)
