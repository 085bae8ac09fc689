"""What the live monitor needs of a display or a store."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from beatwise.device.events import Event, Status
from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import Samples


@dataclass(frozen=True)
class Session:
    """A sink may call `report` from any thread, to have a Status stamped and sent to all sinks."""

    source: str
    format: SignalFormat
    model: str | None
    threshold: float | None
    report: Callable[[Status], None] = field(default=lambda status: None, compare=False, repr=False)


class Sink(Protocol):
    """A display or a store. The monitor calls each on a thread of its own, so it may be slow.

    Only `start` is called on the monitor's thread, and an error from it ends the run.
    """

    def start(self, session: Session) -> None: ...

    def samples(self, start: int, block_uv: Samples) -> None:
        """Raw input; `start` counts samples from the first, and jumps if some were dropped."""

    def event(self, event: Event) -> None: ...

    def close(self) -> None: ...


class EventSink:
    """A base for sinks that have no use for samples, and so are spared them."""

    def start(self, session: Session) -> None:
        pass

    def samples(self, start: int, block_uv: Samples) -> None:
        pass

    def close(self) -> None:
        pass
