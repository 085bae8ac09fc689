"""Check a network against the limits that Coral publishes for the Edge TPU.

The compiler has the last word: it also leaves operators on the CPU for reasons it does not state.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beatwise.device.plan.tflite import Graph, Operator

_MAPPED = frozenset(
    """
    ADD AVERAGE_POOL_2D CONCATENATION CONV_2D DEPTHWISE_CONV_2D EXPAND_DIMS FULLY_CONNECTED
    L2_NORMALIZATION LOGISTIC MAXIMUM MAX_POOL_2D MEAN MINIMUM MUL PACK PAD QUANTIZE REDUCE_MAX
    REDUCE_MIN RELU RELU6 RELU_N1_TO_1 RESHAPE SLICE SOFTMAX SPLIT SQUEEZE STRIDED_SLICE SUB TANH
    TRANSPOSE UNIDIRECTIONAL_SEQUENCE_LSTM
    """.split()  # noqa: SIM905
)
_MAX_SOFTMAX = 16_000


@dataclass(frozen=True)
class Obstacle:
    """The operator at `index` stays on the CPU, and so does all that follows from it."""

    index: int
    operator: str
    reason: str

    def __str__(self) -> str:
        return f"operator {self.index}, {self.operator}: {self.reason}"


def _constant(operator: Operator, index: int) -> list[int]:
    tensor = operator.inputs[index] if index < len(operator.inputs) else None
    return [] if tensor is None or tensor.data is None else tensor.data.reshape(-1).tolist()


def _is_vector(shape: tuple[int, ...]) -> bool:
    return math.prod(shape[:-1]) == 1


def _own_limits(operator: Operator, shape: tuple[int, ...]) -> Iterator[str]:
    name, options = operator.name, operator.options
    if name in ("AVERAGE_POOL_2D", "MAX_POOL_2D", "CONCATENATION") and options["activation"]:
        yield "it has a fused activation"
    if name == "CONCATENATION":
        constants = [t for t in operator.inputs if t and t.data is not None]
        zeros = all(t.is_int8 and np.all(t.data == t.zero) for t in constants)
        if constants and not (zeros and len(operator.inputs) == 2):
            yield "a constant input must be all zeros, and one of only two"
    if "dilation_w" in options and options["dilation_w"] != options["dilation_h"]:
        yield "its dilation differs between the two axes"
    if name == "FULLY_CONNECTED" and not all(_is_vector(t.shape) for t in operator.outputs):
        yield "its output has more than one dimension"
    if name == "SOFTMAX" and not (_is_vector(shape) and math.prod(shape) <= _MAX_SOFTMAX):
        yield f"its input is not one vector of at most {_MAX_SOFTMAX} values"
    if name == "STRIDED_SLICE" and (
        set(_constant(operator, 3)) != {1} or options["ellipsis_mask"] or options["new_axis_mask"]
    ):
        yield "it has a stride other than 1, an ellipsis or a new axis"
    if len(shape) == 4:
        if name in ("MEAN", "REDUCE_MAX", "REDUCE_MIN") and {0, -4} & {*_constant(operator, 1)}:
            yield "it reduces the batch axis"
        if name == "PAD" and any(_constant(operator, 1)[:2]):
            yield "it pads the batch axis"


def _reasons(operator: Operator) -> Iterator[str]:
    if operator.name not in _MAPPED:
        yield "the Edge TPU has no such operator"
        return
    inputs = [t for t in operator.inputs if t and t.data is None and not t.variable]
    for tensor in (*inputs, *operator.outputs):
        if tensor.dtype not in ("int8", "uint8"):
            yield f"it works on {tensor.dtype} values that are not constant"
        if math.prod(tensor.shape[:-3]) > 1:
            yield f"its tensor of {tensor.shape} has more than the 3 innermost axes in use"
    yield from _own_limits(operator, inputs[0].shape if inputs else ())


def edgetpu_obstacles(graph: Graph) -> list[Obstacle]:
    """The first broken limit of each operator that breaks one, in the order that they run."""
    return [
        Obstacle(index, operator.name, reason)
        for index, operator in enumerate(graph.operators)
        if (reason := next(_reasons(operator), None))
    ]
