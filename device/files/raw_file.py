"""What a reader finds in a file, before any channel is chosen or scaled."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels._core import lib

Values = NDArray[np.float64]
"""Shaped (samples, channels), in the file's units. NaN is a missing sample."""

OFF = -np.inf
"""Among `Values`, a sample taken with an electrode off."""

BLOCK_VALUES = 1 << 18
MIN_RATE_HZ: int = lib.BW_MIN_RATE_HZ
MIN_PATTERN_RATE_HZ: int = lib.BW_MIN_PATTERN_RATE_HZ
MAX_RATE_HZ: int = lib.BW_MAX_RATE_HZ


@dataclass(frozen=True)
class Channel:
    """One signal: microvolts = (value - zero) * uv_per_unit, if the file gives the scale.

    `name` is the file's own text and may hold anything, so messages use `names.label` instead.
    """

    number: int
    name: str = ""
    uv_per_unit: float | None = None
    zero: float = 0.0
    highpass_hz: float = 0.0


@dataclass
class RawFile:
    """`read(indexes)` yields the values of those channels, in blocks, from the start."""

    channels: list[Channel]
    rate_hz: float | None
    samples: int
    read: Callable[[Sequence[int]], Iterator[Values]]
    notes: list[str] = field(default_factory=list)


def filler(samples: int, channels: int) -> Iterator[Values]:
    """A gap, in blocks."""
    step = BLOCK_VALUES // channels
    for start in range(0, samples, step):
        yield np.full((min(step, samples - start), channels), np.nan)
