"""Operators that only move values: each becomes strided copies, or nothing at all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatwise.device.plan.nodes import Lowering, Node, Step, axis_index, expect

_LOOPS = 4


@dataclass
class View:
    """Where the elements of some shape lie in a buffer."""

    strides: Sequence[int]
    offset: int = 0


def strides_of(shape: Sequence[int]) -> list[int]:
    return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]


def _copy(node: Node, shape: Sequence[int], source: View, target: View) -> Step:
    loops: list[tuple[int, int, int]] = []
    for count, read, write in zip(shape, source.strides, target.strides, strict=True):
        if loops and loops[-1][1:] == (count * read, count * write):
            count *= loops.pop()[0]
        if count > 1:
            loops.append((count, read, write))
    expect(len(loops) <= _LOOPS, f"it moves more than {_LOOPS} axes")
    counts, reads, writes = zip(*[(1, 1, 1)] * (_LOOPS - len(loops)), *loops, strict=True)
    fields = {"counts": counts, "source_strides": reads, "target_strides": writes}
    return Step("COPY", node, fields, math.prod(shape), None, source.offset, target.offset)


def gather(at: Lowering, node: Node, shape: Sequence[int], view: View) -> Node:
    """The elements that `view` picks from `node`, packed."""
    step = _copy(node, shape, view, View(strides_of(shape)))
    unmoved = step.fields["source_strides"] == step.fields["target_strides"]
    if unmoved and step.work == node.size and node.data is None:
        return node
    return at.node(step.work, step)


def join(at: Lowering, parts: Sequence[tuple[Node, int]]) -> Node:
    """Nodes side by side, each with its width in a row."""
    width = sum(part_width for _, part_width in parts)
    rows = parts[0][0].size // parts[0][1]
    steps, offset = [], 0
    for node, columns in parts:
        steps.append(_copy(node, (rows, columns), View((columns, 1)), View((width, 1), offset)))
        offset += columns
    joined = at.node(rows * width, *steps)
    joined.parts, joined.depth = parts, 1 + max(node.depth for node, _ in parts)
    return joined


def reshape(at: Lowering) -> Node:
    tensor, node = at.source()
    at.expect_same_scale(tensor)
    expect(tensor.size == at.output.size, "its shapes do not fit together")
    return node


def concatenate(at: Lowering) -> Node:
    """Also PACK, whose inputs lack the axis."""
    shape = at.output.shape
    axis = axis_index(at.operator.options["axis"], len(shape))
    expect(not at.operator.options.get("activation"), "it has a fused activation")
    rows, parts = math.prod(shape[:axis]), []
    for index in range(len(at.operator.inputs)):
        tensor, node = at.operand(index)
        at.expect_same_scale(tensor)
        expect(tensor.shape[:axis] == shape[:axis], "its shapes do not fit together")
        parts.append((node, tensor.size // rows))
    expect(sum(node.size for node, _ in parts) == at.output.size, "its shapes do not fit together")
    return join(at, parts)


def transpose(at: Lowering) -> Node:
    tensor, node = at.source()
    at.expect_same_scale(tensor)
    order = at.integers(1)
    expect(sorted(order) == list(range(len(tensor.shape))), "its order is not a permutation")
    at.expect_shape([tensor.shape[axis] for axis in order])
    strides = strides_of(tensor.shape)
    return gather(at, node, at.output.shape, View([strides[axis] for axis in order]))


def pad(at: Lowering) -> Node:
    tensor, node = at.source()
    at.expect_same_scale(tensor)
    pads = at.integers(1)
    expect(
        len(pads) == 2 * len(tensor.shape) and min(pads, default=0) >= 0, "its padding is invalid"
    )
    at.expect_shape([sum(pads[2 * i : 2 * i + 2]) + n for i, n in enumerate(tensor.shape)])
    size, strides = at.output.size, strides_of(at.output.shape)
    zero = Node(1, data=np.array([tensor.zero], np.int8))
    inside = View(strides, sum(a * b for a, b in zip(pads[::2], strides, strict=True)))
    fill = _copy(zero, (size,), View((0,)), View((1,)))
    return at.node(size, fill, _copy(node, tensor.shape, View(strides_of(tensor.shape)), inside))


def _take(at: Lowering, source: int, slices: Sequence[slice], size: int) -> Node:
    tensor, node = at.operand(source)
    at.expect_same_scale(tensor)
    expect(len(slices) == len(tensor.shape), "it does not slice every axis")
    ranges = [range(count)[part] for count, part in zip(tensor.shape, slices, strict=True)]
    shape = [len(part) for part in ranges]
    expect(math.prod(shape) == size, "its shapes do not fit together")
    pairs = list(zip(ranges, strides_of(tensor.shape), strict=True))
    view = View([r.step * stride for r, stride in pairs], sum(r[0] * stride for r, stride in pairs))
    expect(node.data is None or min(view.strides, default=0) >= 0, "it reverses a constant")
    return gather(at, node, shape, view)


def plain_slice(at: Lowering) -> Node:
    starts, sizes = at.integers(1), at.integers(2)
    expect(len(starts) == len(sizes), "it does not slice every axis")
    slices = [slice(a, None if n == -1 else a + n) for a, n in zip(starts, sizes, strict=True)]
    return _take(at, 0, slices, at.output.size)


def strided_slice(at: Lowering) -> Node:
    options = at.operator.options
    masks = options["ellipsis_mask"] or options["new_axis_mask"] or options["offset"]
    expect(not masks, "it has an ellipsis, a new axis or an offset")
    starts, stops, steps = (at.integers(index) for index in (1, 2, 3))
    expect(len(starts) == len(stops) == len(steps) and all(steps), "its bounds are invalid")
    slices = []
    for axis, step in enumerate(steps):
        start = None if options["begin_mask"] >> axis & 1 else starts[axis]
        stop = None if options["end_mask"] >> axis & 1 else stops[axis]
        if options["shrink_mask"] >> axis & 1:
            stop, step = (start or 0) + 1 or None, 1
        slices.append(slice(start, stop, step))
    return _take(at, 0, slices, at.output.size)


def _divide(at: Lowering, source: int, axis: int) -> list[Node]:
    shape, outputs = at.tensor(source).shape, at.operator.outputs
    axis = axis_index(axis, len(shape))
    length, nodes = shape[axis] // len(outputs), []
    for index, output in enumerate(outputs):
        slices = [slice(None)] * len(shape)
        slices[axis] = slice(index * length, (index + 1) * length)
        nodes.append(_take(at, source, slices, output.size))
    return nodes


def split(at: Lowering) -> list[Node]:
    axes = at.integers(0)
    expect(len(axes) == 1, "it splits several axes")
    return _divide(at, 1, axes[0])


def unpack(at: Lowering) -> list[Node]:
    return _divide(at, 0, at.operator.options["axis"])
