"""Scheduled steps to the bytes of a plan."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beatwise.device.plan.arena import lay_out, schedule
from beatwise.device.plan.nodes import MAX_STEPS, MAX_WORK, Node, Step, Unsupported, expect
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.engine import PATHS, engine_bytes

_STRUCTS = {
    **{kind: f"bw_{kind.lower()}_step" for kind in ("COPY", "CONV", "DENSE", "LSTM")},
    **dict.fromkeys(("DEPTHWISE", "MAX_POOL", "AVERAGE_POOL", "MEAN"), "bw_window_step"),
    **dict.fromkeys(("ADD", "MUL"), "bw_binary_step"),
    **dict.fromkeys(("LOOKUP", "SOFTMAX"), "bw_table_step"),
}
# Only a large constant is worth padding to a cache line: the padding costs flash.
_LINE_BYTES, _LARGE_BYTES = 64, 512


@dataclass(frozen=True)
class Plan:
    """`content` is the same for every processor, and holds no address.

    `steps` names the kind of each step, in order. Defining BW_ENGINE_STEPS as `step_mask` leaves
    the other kinds out of a build.
    """

    content: bytes = field(repr=False)
    steps: tuple[str, ...]

    @property
    def step_mask(self) -> int:
        return sum(1 << getattr(lib, f"BW_STEP_{kind}") for kind in set(self.steps))

    @property
    def ram_bytes(self) -> int:
        """All that the engine needs on the scalar path, which is a microcontroller's."""
        return engine_bytes(self.content, "scalar")

    @property
    def vector_ram_bytes(self) -> int:
        """Enough for any path."""
        return max(engine_bytes(self.content, path) for path in PATHS)


class _Writer:
    def __init__(self, offsets: dict[Node, int], vectors: bool) -> None:
        self._vectors = vectors
        self.content = bytearray(ffi.sizeof("bw_plan"))
        self._offsets = offsets
        self._constants: dict[bytes, int] = {}

    def constant(self, array: np.ndarray) -> int:
        data = array.tobytes()
        if data not in self._constants:
            self.align(_LINE_BYTES if self._vectors and len(data) >= _LARGE_BYTES else 4)
            self._constants[data] = len(self.content)
            self.content += data
            expect(len(self.content) < lib.BW_PLAN_MAX_BYTES, "it has too many weights")
        return self._constants[data]

    def align(self, multiple: int) -> None:
        self.content += bytes(-len(self.content) % multiple)

    def _resolve(self, value: Any) -> Any:
        if isinstance(value, dict):
            if "row_sums" in value and not self._vectors:
                value = value | {"row_sums": value["channels"]["bias"]}  # never read
            return {key: self._resolve(item) for key, item in value.items()}
        return self.constant(value) if isinstance(value, np.ndarray) else value

    def _address(self, node: Node, offset: int = 0) -> int:
        if node.data is None:
            return self._offsets[node] + offset
        return -self.constant(node.data.reshape(-1)[offset:])

    def step(self, step: Step, target: Node) -> bytes:
        struct, fields = _STRUCTS[step.kind], self._resolve(step.fields)
        fields["step"] = {
            "kind": getattr(lib, f"BW_STEP_{step.kind}"),
            "bytes": ffi.sizeof(struct),
            "source": self._address(step.source, step.source_offset),
            "target": self._address(target, step.target_offset),
        }
        if step.other:
            fields["other"] = self._address(step.other)
        return _pack(struct, fields)


def _pack(struct: str, fields: dict[str, Any]) -> bytes:
    try:
        return bytes(ffi.buffer(ffi.new(f"{struct} *", fields)))
    except OverflowError as error:
        raise Unsupported("its sizes are out of range") from error


def assemble(start: Node, output: Node, vectors: bool) -> Plan:
    order = schedule(output)
    expect(len(order) <= MAX_STEPS, f"it has over {MAX_STEPS} steps")
    expect(sum(step.work for step, _ in order) <= MAX_WORK, f"it takes over {MAX_WORK} operations")
    offsets, arena_bytes = lay_out(order, start, output)
    writer = _Writer(offsets, vectors)
    steps = b"".join(writer.step(step, target) for step, target in order)
    writer.content += bytes(max(lib.BW_PLAN_SLACK - len(steps), 0))
    writer.align(4)
    header = {
        "magic": lib.BW_PLAN_MAGIC,
        "version": lib.BW_PLAN_VERSION,
        "bytes": len(writer.content) + len(steps),
        "steps": len(writer.content),
        "arena_bytes": arena_bytes,
        "input": offsets[start],
        "input_bytes": start.size,
        "output": offsets[output],
        "output_bytes": output.size,
    }
    writer.content[: ffi.sizeof("bw_plan")] = _pack("bw_plan", header)
    plan = Plan(bytes(writer.content) + steps, tuple(step.kind for step, _ in order))
    expect(
        all(engine_bytes(plan.content, p) for p in ("scalar", "avx2")), "its sizes are out of range"
    )
    return plan
