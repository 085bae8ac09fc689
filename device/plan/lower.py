"""Walk a graph, turning each operator into steps."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from beatwise.device.plan import arithmetic, layers, lstm, movement, tables, windows
from beatwise.device.plan.assemble import Plan, assemble
from beatwise.device.plan.nodes import Lowering, Node, Unsupported, expect
from beatwise.errors import InputError

from .tflite import Graph

_RULES: dict[str, Callable[[Lowering], Node | list[Node]]] = {
    "ADD": arithmetic.binary,
    "AVERAGE_POOL_2D": windows.pool,
    "CONCATENATION": movement.concatenate,
    "CONV_2D": layers.convolution,
    "DEPTHWISE_CONV_2D": layers.convolution,
    "EXPAND_DIMS": movement.reshape,
    "FULLY_CONNECTED": layers.dense,
    "LEAKY_RELU": tables.leaky_relu,
    "LOGISTIC": tables.logistic,
    "MAX_POOL_2D": windows.pool,
    "MEAN": windows.mean,
    "MUL": arithmetic.binary,
    "PACK": movement.concatenate,
    "PAD": movement.pad,
    "QUANTIZE": tables.requantize,
    "REDUCE_MAX": windows.reduce_max,
    "RELU": tables.relu,
    "RESHAPE": movement.reshape,
    "SLICE": movement.plain_slice,
    "SOFTMAX": tables.softmax,
    "SPLIT": movement.split,
    "SQUEEZE": movement.reshape,
    "STRIDED_SLICE": movement.strided_slice,
    "SUB": arithmetic.binary,
    "TANH": tables.tanh,
    "TRANSPOSE": movement.transpose,
    "UNIDIRECTIONAL_SEQUENCE_LSTM": lstm.lstm,
    "UNPACK": movement.unpack,
}
SUPPORTED_OPERATORS = frozenset(_RULES)


def _lower_operator(at: Lowering) -> list[Node]:
    outputs = at.operator.outputs
    expect(at.operator.name in _RULES, "the engine has no such operator")
    expect(
        outputs and all(t.is_int8 and t.size and t.data is None for t in outputs),
        "its output is not quantised int8",
    )
    made = _RULES[at.operator.name](at)
    nodes = made if isinstance(made, list) else [made]
    expect([n.size for n in nodes] == [t.size for t in outputs], "its shapes do not fit together")
    return nodes


def make_plan(graph: Graph, *, vectors: bool = True) -> Plan:
    """Raises InputError, naming the operator, for a graph that the engine cannot run.

    Without `vectors` the plan is smaller, and only the scalar path may run it.
    """
    at, where = Lowering(), "this network"
    readers = Counter([*graph.outputs, *(t for op in graph.operators for t in op.inputs)])
    try:
        expect(len(graph.inputs) == len(graph.outputs) == 1, "it needs one input and one output")
        entry, result = graph.inputs[0], graph.outputs[0]
        start = at.nodes[entry] = Node(entry.size)
        # Scales from a damaged file may overflow or be NaN; they are refused where they are used.
        with np.errstate(all="ignore"):
            for index, at.operator in enumerate(graph.operators):
                where = f"operator {index}, {at.operator.name}"
                for tensor, node in zip(at.operator.outputs, _lower_operator(at), strict=True):
                    node.shared |= readers[tensor] > 1
                    at.nodes[tensor] = node
        where = "this network"
        expect(result in at.nodes, "nothing computes its output")
        return assemble(start, at.nodes[result], vectors)
    except Unsupported as error:
        cure = "try --backend litert, or make the file with `beatwise quantize`"
        if graph.compiled_for_edgetpu:
            cure = "it is compiled for the Edge TPU, so use --backend edgetpu"
        raise InputError(f"the native engine cannot run {where} ({error}): {cure}") from error
