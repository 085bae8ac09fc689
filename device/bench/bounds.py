"""What counts as real time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

DEFAULT_DELAY_S = 1.4


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """With no `delay_s`, only the default models are held to one: a window may be any length."""

    beat_ms: float = 10.0
    cpu_percent: float = 5.0
    delay_s: float | None = None
    memory_mb: float | None = None

    def broken_by(self, result: dict[str, Any]) -> Iterator[str]:
        """A line for each bound that `result` breaks."""
        name = f"{result['model']} on {result['backend']}"
        if not result["classified_beats"]:
            yield f"{name}: no beat was classified, so nothing was measured"
            return
        delay_s = self.delay_s or (DEFAULT_DELAY_S if result["default_model"] else None)
        # A beat is sorted, measured and classified; a verdict judges the rhythm and ST change.
        times = result["latency_ms"]
        step_ms = max(times[step]["p99"] for step in ("beat", "verdict") if step in times)
        for what, value, bound, unit in (
            ("p99 of a beat or a verdict", step_ms, self.beat_ms, "ms"),
            ("share of one core", result["cpu_percent"], self.cpu_percent, "%"),
            ("delay from R peak to result", result["delay_s"], delay_s, "s"),
            ("peak memory", result["peak_memory_mb"], self.memory_mb, "MB"),
        ):
            if bound is not None and value is None:
                yield f"{name}: {what} cannot be measured on this system"
            elif bound is not None and value > bound:
                yield f"{name}: {what} is {value:.4g} {unit}, over the limit of {bound:g} {unit}"
