"""A board's real sample rate, beside the one that `monitor` would use."""

from dataclasses import dataclass

from beatwise.device.sources.rate_meter import MAX_RATE_HZ, MIN_RATE_HZ, differs, is_usable

from .observation import Observation

# No board's clock is this many times too fast.
_PLAYBACK = 3


@dataclass(frozen=True)
class Timing:
    """`signal_hz` is the true rate of the observed samples, which the source may have retimed.

    `wrong_hz` is a rate that was stated and does not hold, and `better_hz` the one to give in its
    place. `report` is what the source said of its own measurement.
    """

    signal_hz: float
    real_hz: float | None
    wrong_hz: float | None = None
    better_hz: float | None = None
    report: str | None = None


def time_signal(seen: Observation, given_hz: float | None) -> Timing:
    """`given_hz` is the user's --rate."""
    rate_hz, arrival_hz = seen.format.rate_hz, seen.arrival_hz
    if arrival_hz and differs(arrival_hz, rate_hz):
        if is_usable(arrival_hz) and arrival_hz <= min(MAX_RATE_HZ, _PLAYBACK * rate_hz):
            better_hz = max(round(arrival_hz, 1), MIN_RATE_HZ)
            return Timing(better_hz, arrival_hz, rate_hz, better_hz)
        return Timing(rate_hz, arrival_hz, rate_hz)
    # A source that measures its board's rate also corrects for it, but some do so only late.
    for status in reversed(seen.statuses):
        if real_hz := (status.details or {}).get("measured_hz"):
            stated_hz = rate_hz if status.time_s else given_hz
            if stated_hz and differs(real_hz, stated_hz):
                return Timing(rate_hz, real_hz, stated_hz, round(real_hz, 1))
            return Timing(rate_hz, real_hz, report=status.message)
    return Timing(rate_hz, arrival_hz)
