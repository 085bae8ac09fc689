"""The operators that a model file may use."""

from beatwise.device.plan import SUPPORTED_OPERATORS
from beatwise.device.plan.tflite import Graph
from beatwise.errors import BeatwiseError

# The engine has only operators that LiteRT and TensorFlow Lite Micro have too.
ALLOWED_OPERATORS = SUPPORTED_OPERATORS
MAX_CONCATENATED = 10  # TensorFlow Lite Micro's limit


def check_operators(graph: Graph) -> None:
    outside = sorted({operator.name for operator in graph.operators} - ALLOWED_OPERATORS)
    if outside:
        raise BeatwiseError(
            f"the network needs {', '.join(outside)}, outside the allowed operators: "
            "replace those layers (docs/engine.md lists the ones that convert)"
        )
    for operator in graph.operators:
        if not all(tensor.is_int8 for tensor in operator.outputs):
            raise BeatwiseError(f"{operator.name} did not convert to int8: replace that layer")
        if operator.name == "CONCATENATION" and len(operator.inputs) > MAX_CONCATENATED:
            raise BeatwiseError(
                f"the network concatenates {len(operator.inputs)} tensors, and TensorFlow Lite "
                f"Micro takes at most {MAX_CONCATENATED}: concatenate them in groups"
            )
