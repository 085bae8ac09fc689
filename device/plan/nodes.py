"""What operators are lowered to: buffers, and the steps that fill them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .tflite import Operator, Tensor

# These bound the time and memory that any file, however odd, can cost.
MAX_STEPS = 2048
MAX_WORK = 1 << 29
MAX_CONSTANT_BYTES = 24 << 20


class Unsupported(Exception):
    """Why the engine cannot run an operator."""


def expect(condition: object, why: str) -> None:
    if not condition:
        raise Unsupported(why)


@dataclass(eq=False)
class Node:
    """A buffer of int8 values. With no steps it is the network's input, or the constant `data`.

    `parts` are the nodes that it concatenates, each with its width in a row of this one.
    """

    size: int
    steps: list["Step"] = field(default_factory=list)
    data: NDArray[np.int8] | None = None
    parts: Sequence[tuple["Node", int]] = ()
    depth: int = 0  # of concatenations within concatenations
    shared: bool = False  # read more than once, so not to be fused into a reader


@dataclass(eq=False)
class Step:
    """`fields` fill the step's C structure. An array in them becomes the offset of a constant."""

    kind: str
    source: Node
    fields: dict[str, Any]
    work: int
    other: Node | None = None
    source_offset: int = 0
    target_offset: int = 0

    @property
    def reads(self) -> list[Node]:
        return [node for node in (self.source, self.other) if node and node.data is None]


class Lowering:
    """The nodes made so far, and one operator's view of them."""

    operator: Operator

    def __init__(self) -> None:
        self.nodes: dict[Tensor, Node] = {}
        self._steps = self._constant_bytes = 0

    def node(self, size: int, *steps: Step) -> Node:
        self._steps += len(steps)
        expect(self._steps <= 2 * MAX_STEPS, f"the network has over {MAX_STEPS} steps")
        return Node(size, list(steps))

    def count_constant(self, size: int) -> None:
        self._constant_bytes += size
        expect(self._constant_bytes <= MAX_CONSTANT_BYTES, "the network has too many weights")

    def optional(self, index: int) -> Tensor | None:
        return self.operator.inputs[index] if index < len(self.operator.inputs) else None

    def tensor(self, index: int) -> Tensor:
        tensor = self.optional(index)
        if tensor is None:
            raise Unsupported(f"its input {index} is missing")
        return tensor

    def operand(self, index: int) -> tuple[Tensor, Node]:
        """An int8 input, which may be a constant."""
        tensor = self.tensor(index)
        expect(tensor.is_int8 and tensor.size, f"its input {index} is not quantised int8")
        if tensor.data is not None:
            return tensor, Node(tensor.size, data=tensor.data)
        expect(tensor in self.nodes, f"nothing has computed its input {index}")
        return tensor, self.nodes[tensor]

    def source(self) -> tuple[Tensor, Node]:
        tensor, node = self.operand(0)
        expect(node.data is None, "its input is a constant")
        return tensor, node

    def constant(self, index: int, *dtypes: str) -> NDArray[Any]:
        tensor = self.tensor(index)
        if tensor.data is None or tensor.dtype not in dtypes:
            raise Unsupported(f"its input {index} is not a constant {dtypes[0]}")
        return tensor.data

    def integers(self, index: int) -> list[int]:
        values = self.constant(index, "int32", "int64")
        expect(values.size <= 64, f"its input {index} is too long")
        return list(values.reshape(-1).tolist())

    @property
    def output(self) -> Tensor:
        return self.operator.outputs[0]

    def expect_shape(self, shape: Sequence[int]) -> None:
        expect(tuple(shape) == self.output.shape, "its shapes do not fit together")

    def expect_same_scale(self, tensor: Tensor) -> None:
        for output in self.operator.outputs:
            expect(
                (tensor.scale, tensor.zero) == (output.scale, output.zero),
                "its input and output have different scales",
            )

    def range(self) -> dict[str, int]:
        """The output's zero, and the limits that its fused activation sets."""
        limits = {0: (-np.inf, np.inf), 1: (0, np.inf), 2: (-1, 1), 3: (0, 6)}
        activation = self.operator.options.get("activation", 0)
        expect(activation in limits, "its fused activation is not a ReLU")
        steps = np.array(limits[activation], np.float32) / np.float32(self.output.scale)
        whole = np.trunc(steps.astype(float) + np.copysign(0.5, steps))
        low, high = np.clip(whole + self.output.zero, -128, 127)
        return {"zero": self.output.zero, "low": int(low), "high": int(high)}


def axis_index(axis: int, rank: int) -> int:
    expect(-rank <= axis < rank, "it names an axis that is not there")
    return axis % rank
