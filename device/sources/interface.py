"""What the live monitor needs of a source."""

from typing import Protocol

from beatwise.device.events import Event
from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import Samples


class Interrupted(Exception):
    """The monitor was stopped before its source had opened."""


class Source(Protocol):
    """A front end that delivers int32 microvolts, with MISSING or LEAD_OFF for lost samples.

    One that fills its device's silence with MISSING says so meanwhile, by an attribute `stalled`.
    """

    def open(self) -> SignalFormat:
        """Connect, and wait under a time-out until the format is known."""

    def read(self) -> Samples | Event | None:
        """The next (samples, channels) block, or something to report; None at the end.

        Returns within about 0.2 s, with an empty block if need be. The monitor stamps a Status.
        """

    def close(self) -> None: ...


class RemoteAnalysis(Protocol):
    """The `board` of a source that runs the signal path itself, and so sends only events."""

    model_name: str
    threshold: float
    time_s: float

    def accept(self, item: Event, limit_s: float | None) -> list[Event]:
        """The events to report for one that the source has read, up to `limit_s` of signal."""

    def finish(self) -> list[Event]:
        """The last events, ending with a Summary."""
