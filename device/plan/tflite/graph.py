"""The tensors and operators of a TensorFlow Lite file."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.device.plan.tflite import schema
from beatwise.errors import InputError

from .flatbuffer import Table, damaged

MAX_OPERATORS = 2048
MAX_TENSORS = 8192
MAX_TENSOR_ELEMENTS = 1 << 22
MAX_CHANNELS = 1 << 14
_MAX_RANK = 6
_MAX_OPERANDS = 64

_WEIGHTS = {
    "CONV_2D": slice(1, 3),
    "DEPTHWISE_CONV_2D": slice(1, 3),
    "FULLY_CONNECTED": slice(1, 3),
    "UNIDIRECTIONAL_SEQUENCE_LSTM": slice(1, 18),
    "ADD": slice(0, 2),
    "SUB": slice(0, 2),
    "MUL": slice(0, 2),
}


@dataclass(frozen=True, eq=False)
class Tensor:
    """A real value is scale * (stored value - zero). `data` is None unless it is a constant."""

    index: int
    shape: tuple[int, ...]
    dtype: str
    scales: NDArray[np.float32]
    zeros: NDArray[np.int64]
    channel_axis: int
    data: NDArray[Any] | None
    variable: bool

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def scale(self) -> float:
        return float(self.scales[0])

    @property
    def zero(self) -> int:
        return int(self.zeros[0])

    @property
    def is_int8(self) -> bool:
        """Whether it is int8 with one valid scale and zero, as every activation must be."""
        return (
            self.dtype == "int8"
            and len(self.scales) == len(self.zeros) == 1
            and 1e-30 < self.scale < 1e30
            and -128 <= self.zero <= 127
        )


@dataclass(frozen=True, eq=False)
class Operator:
    """`name` is the builtin's, or a custom operator's own. An omitted input is None."""

    name: str
    inputs: tuple[Tensor | None, ...]
    outputs: tuple[Tensor, ...]
    intermediates: tuple[Tensor, ...]
    options: dict[str, Any]

    @property
    def weights(self) -> list[Tensor]:
        operands = self.inputs[_WEIGHTS.get(self.name, slice(0))]
        return [tensor for tensor in operands if tensor and tensor.data is not None]

    @property
    def multiply_adds(self) -> int:
        if not self.weights or not self.outputs or not self.outputs[0].shape:
            return 0
        output = self.outputs[0]
        positions = output.size // max(output.shape[-1], 1)
        return positions * sum(tensor.size for tensor in self.weights if self._is_matrix(tensor))

    def _is_matrix(self, tensor: Tensor) -> bool:
        return len(tensor.shape) > 1 and self.name not in ("ADD", "SUB", "MUL")


@dataclass(frozen=True, eq=False)
class Graph:
    """The main subgraph, with its operators in the order that they run."""

    inputs: tuple[Tensor, ...]
    outputs: tuple[Tensor, ...]
    operators: tuple[Operator, ...]
    metadata: dict[str, NDArray[np.uint8]]

    @property
    def compiled_for_edgetpu(self) -> bool:
        return any(operator.name == "custom edgetpu-custom-op" for operator in self.operators)


def _item(items: list[Any], index: int) -> Any:
    if not 0 <= index < len(items):
        raise damaged("it refers to an entry that is not there")
    return items[index]


def _tensor(index: int, table: Table, buffers: list[Table]) -> Tensor:
    shape = table.integers(0, _MAX_RANK)
    if min(shape, default=0) < 0 or math.prod(max(n, 1) for n in shape) > MAX_TENSOR_ELEMENTS:
        raise InputError(
            f"the model has a tensor of shape {shape}, and at most {MAX_TENSOR_ELEMENTS} elements "
            "are supported: it is damaged, or the network must be made smaller"
        )
    code = schema.DTYPES.get(table.scalar(1, "b"))
    raw = _item(buffers, table.scalar(2, "I")).array(0, "u1")
    data = None
    if code and len(raw) and table.table(6) is None:
        if len(raw) != math.prod(shape) * np.dtype(code).itemsize:
            raise damaged(f"the data of tensor {index} do not fit its shape")
        data = raw.view(code).reshape(shape)
    steps = table.table(4)
    return Tensor(
        index=index,
        shape=shape,
        dtype=np.dtype(code).name if code else "other",
        scales=steps.array(2, "<f4", MAX_CHANNELS) if steps else np.zeros(0, np.float32),
        zeros=steps.array(3, "<i8", MAX_CHANNELS) if steps else np.zeros(0, np.int64),
        channel_axis=steps.scalar(6, "i") if steps else 0,
        data=data,
        variable=table.scalar(5, "?", False),
    )


def _operator_name(table: Table) -> str:
    code = max(table.scalar(0, "b"), table.scalar(3, "i"))
    name = schema.OPERATORS.get(code, f"builtin {code}")
    return f"custom {table.text(1)}" if name == "CUSTOM" else name


def _options(name: str, table: Table | None) -> dict[str, Any]:
    options = {}
    for index, field in enumerate(schema.OPTIONS.get(name, "").split()):
        key, code, *stated = field.split(":")
        default = int(stated[0]) if stated else 0
        options[key] = table.scalar(index, code, default) if table else default
    return options


def _operator(table: Table, names: list[str], tensors: list[Tensor]) -> Operator:
    name = _item(names, table.scalar(0, "I"))
    inputs, outputs, intermediates = (table.integers(i, _MAX_OPERANDS) for i in (1, 2, 8))
    return Operator(
        name=name,
        inputs=tuple(None if index == -1 else _item(tensors, index) for index in inputs),
        outputs=tuple(_item(tensors, index) for index in outputs),
        intermediates=tuple(_item(tensors, index) for index in intermediates),
        options=_options(name, table.table(4)),
    )


def read_graph(content: bytes) -> Graph:
    """Parse a whole file. Whatever is wrong with it raises InputError."""
    if content[4:8] != b"TFL3":
        raise InputError("this is not a TensorFlow Lite file: `beatwise quantize` writes one")
    root = Table(content)
    if root.scalar(0, "I") != 3:
        raise damaged("its schema version is not 3")
    buffers = root.tables(4, 2 * MAX_TENSORS)
    names = [_operator_name(table) for table in root.tables(1, 256)]
    main = _item(root.tables(2, 256), 0)
    tensors = [_tensor(i, table, buffers) for i, table in enumerate(main.tables(0, MAX_TENSORS))]
    return Graph(
        inputs=tuple(_item(tensors, index) for index in main.integers(1, _MAX_OPERANDS)),
        outputs=tuple(_item(tensors, index) for index in main.integers(2, _MAX_OPERANDS)),
        operators=tuple(_operator(t, names, tensors) for t in main.tables(3, MAX_OPERATORS)),
        metadata={
            entry.text(0): _item(buffers, entry.scalar(1, "I")).array(0, "u1")
            for entry in root.tables(6, 256)
        },
    )
