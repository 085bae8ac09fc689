"""The order of the steps, and where each buffer lies while it is needed."""

from dataclasses import dataclass, field

import numpy as np

from beatwise.device.plan.nodes import Node, Step

Schedule = list[tuple[Step, Node]]
_IN_PLACE = ("ADD", "MUL", "LOOKUP")


def schedule(output: Node) -> Schedule:
    """Depth first, so that one branch is finished, and its buffers free, before the next begins."""
    order: Schedule = []
    done: set[Node] = set()
    stack = [(output, 0)]
    while stack:
        node, index = stack.pop()
        if index == len(node.steps):
            done.add(node)
        elif waiting := [read for read in node.steps[index].reads if read not in done]:
            stack += [(node, index), (waiting[0], 0)]
        else:
            order.append((node.steps[index], node))
            stack.append((node, index + 1))
    return order


@dataclass(eq=False)
class _Buffer:
    size: int
    first: int
    last: int
    offset: int = 0
    # It may overlap the buffer that it is made from, if it starts this many bytes before that.
    leads: dict["_Buffer", int] = field(default_factory=dict)


def _lead(step: Step) -> int | None:
    """How far a convolution along one line writes ahead of what it has finished reading."""
    if step.kind != "CONV" or step.source_offset or step.target_offset:
        return None
    conv = step.fields
    x, y = conv["x"], conv["y"]
    if (y.size, y.outputs) != (1, 1):
        return None
    done = np.arange(x.outputs)
    read = (done * x.stride - x.pad).clip(0) * conv["channels"]
    return int((done // conv["pool"] * conv["matrix"]["rows"] - read).max())


def _buffers(order: Schedule, start: Node, output: Node) -> dict[Node, _Buffer]:
    last_read = {read: time for time, (step, _) in enumerate(order) for read in step.reads}
    last_read[output] = len(order)
    buffers = {start: _Buffer(start.size, -1, last_read.get(start, -1))}
    for time, (step, node) in enumerate(order):
        if step.kind in _IN_PLACE and last_read[step.source] == time:
            buffers[node] = buffers[step.source]
        buffers.setdefault(node, _Buffer(node.size, time, time)).last = last_read[node]
        is_last = step.source in buffers and last_read[step.source] == time
        if is_last and len(node.steps) == 1 and (lead := _lead(step)) is not None:
            buffers[node].leads[buffers[step.source]] = lead
    return buffers


def _place(buffers: list[_Buffer]) -> int:
    """Each in turn at the lowest offset that is free for its whole life. Returns the extent."""
    placed: list[_Buffer] = []
    for buffer in buffers:
        rivals = [b for b in placed if b.first <= buffer.last and buffer.first <= b.last]
        # The offsets that each rival rules out lie between these two.
        taken = sorted(
            (b.offset - buffer.leads.get(b, buffer.size), b.offset + b.leads.get(buffer, b.size))
            for b in rivals
        )
        buffer.offset = 0
        for low, high in taken:
            if buffer.offset <= low:
                break
            buffer.offset = max(buffer.offset, (high + 3) // 4 * 4)
        placed.append(buffer)
    return max(buffer.offset + buffer.size for buffer in buffers)


def lay_out(order: Schedule, start: Node, output: Node) -> tuple[dict[Node, int], int]:
    """Each node's offset, and the arena's size. No order of placing always wins."""
    buffers = _buffers(order, start, output)
    by_time = list(dict.fromkeys(buffers.values()))
    by_size = sorted(by_time, key=lambda buffer: -buffer.size)
    size = _place(min(by_size, by_time, by_time[::-1], key=_place))
    return {node: buffer.offset for node, buffer in buffers.items()}, size
