"""ADD, SUB and MUL, with broadcasting."""

from typing import Any

from beatwise.device.plan.fixed_point import scale_fields
from beatwise.device.plan.movement import View, gather, strides_of
from beatwise.device.plan.nodes import Lowering, Node, Step, expect

from .tflite import Tensor

_ADDED_BITS = 20


def _spread(at: Lowering, tensor: Tensor, node: Node, *, whole: bool) -> Node:
    """The operand at the output's size or, unless `whole`, a part that repeats to give that."""
    wanted = at.output.shape
    shape = (1,) * (len(wanted) - len(tensor.shape)) + tensor.shape
    expect(
        len(shape) == len(wanted) and all(n in (1, m) for n, m in zip(shape, wanted, strict=True)),
        "its shapes do not fit together",
    )
    first = 0 if whole else next((i for i, n in enumerate(shape) if n > 1), len(shape) - 1)
    if shape[first:] == wanted[first:] and not whole:
        return node
    strides = [stride * (n > 1) for n, stride in zip(shape, strides_of(shape), strict=True)]
    return gather(at, node, wanted[first:], View(strides[first:]))


def binary(at: Lowering) -> Node:
    operands = [(*at.operand(0), 1), (*at.operand(1), -1 if at.operator.name == "SUB" else 1)]
    operands.sort(key=lambda operand: (operand[1].data is not None, -operand[0].size))
    (a, a_node, a_sign), (b, b_node, b_sign) = operands
    source, other = _spread(at, a, a_node, whole=True), _spread(at, b, b_node, whole=False)
    fields: dict[str, Any] = {
        "rows": source.size // other.size,
        "columns": other.size,
        "zero": a.zero,
        "other_zero": b.zero,
        "range": at.range(),
    }
    if at.operator.name == "MUL":
        fields["result_scale"] = scale_fields(a.scale * b.scale / at.output.scale)
        expect(fields["result_scale"]["shift"] < 15, "its scales are out of range")
        return at.node(source.size, Step("MUL", source, fields, source.size, other))
    common = 2 * max(a.scale, b.scale)
    fields |= {
        "sign": a_sign,
        "other_sign": b_sign,
        "scale": scale_fields(a.scale / common),
        "other_scale": scale_fields(b.scale / common),
        "result_scale": scale_fields(common / ((1 << _ADDED_BITS) * at.output.scale)),
    }
    expect(fields["result_scale"]["shift"] <= 0, "its scales are out of range")
    return at.node(source.size, Step("ADD", source, fields, source.size, other))
