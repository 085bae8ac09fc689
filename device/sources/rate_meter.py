"""The sample rate as the host's clock sees it, and when to believe that."""

import numpy as np

from beatwise.kernels._core import lib

from .frontends import Profile
from .serial.link import Link

# A smaller difference changes no heart rate by more than a beat a minute, and may be our own error.
TOLERANCE = 0.015
# There is no pattern verdict under 100 Hz, so a board that just misses that is stretched to fit.
STRETCH_FROM_HZ = 80
PATTERN_RATE_HZ: int = lib.BW_MIN_PATTERN_RATE_HZ
MIN_RATE_HZ: int = lib.BW_MIN_RATE_HZ
MAX_RATE_HZ: int = lib.BW_MAX_RATE_HZ
_STEADY_S = 0.03


class RateMeter:
    """Samples can arrive late but never early, so the least late ones lie on the true rate."""

    def __init__(self) -> None:
        self._points: list[tuple[float, int]] = []
        self.samples = 0

    def add(self, samples: int, now_s: float) -> None:
        self.samples += samples
        self._points.append((now_s, self.samples))

    @property
    def span_s(self) -> float:
        return self._points[-1][0] - self._points[0][0] if self._points else 0.0

    def rate_hz(self) -> float | None:
        """None unless the samples came at one steady rate."""
        if self.span_s <= 0:
            return None
        times, counts = (np.array(self._points) - self._points[0]).T
        thirds = [np.flatnonzero(np.minimum(3 * times // times[-1], 2) == n) for n in range(3)]
        if not all(map(len, thirds)):
            return None
        rate = counts[-1] / times[-1]
        for _ in range(4):
            lateness = times - counts / rate
            first, middle, last = (third[lateness[third].argmin()] for third in thirds)
            rate = (counts[last] - counts[first]) / (times[last] - times[first])
        lateness = times - counts / rate
        bend_s = max(abs(lateness[middle] - lateness[first]), lateness[first] - lateness.min())
        return float(rate) if bend_s < _STEADY_S + 0.005 * times[-1] else None


def most_hz(profile: Profile, link: Link) -> float:
    """Anything faster than this is a recording being played fast, and no board's clock."""
    if link.kind == "hardware" or profile.rate_hz is None:
        return MAX_RATE_HZ
    return min(MAX_RATE_HZ, profile.rate_hz * (3.5 if profile.clock == "guess" else 1.45))


def session_hz(board_hz: float) -> float:
    """The rate at which a board's samples are analysed."""
    return PATTERN_RATE_HZ if STRETCH_FROM_HZ <= board_hz < PATTERN_RATE_HZ else board_hz


def is_usable(board_hz: float) -> bool:
    # A board that is set to the lowest rate may be measured a little under it.
    return board_hz >= MIN_RATE_HZ * (1 - TOLERANCE)


def differs(measured_hz: float, rate_hz: float) -> bool:
    return abs(measured_hz / rate_hz - 1) > TOLERANCE
