"""ProtoCentral's boards, and the versions of their sketches.

The vendor has changed what the numbers mean without changing the frame around them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .profile import Profile

Words = NDArray[np.int64]
Packet = tuple[int, int]
"""A frame's type, and the length of its payload."""

_DATA = 2
_ADS1292R_UV = 2 * 2.42e6 / 12 / 2**24
# In the first sketch's counts this is 1.6 mV between two samples, which no QRS reaches.
_STEEP_COUNTS = 64
_FIFO_TAG, _FIFO_EMPTY = 0b111000, 0b110000


@dataclass(frozen=True)
class Sketch:
    """`changes` are to the board's profile, which is that of its first sketch."""

    packet: Packet
    note: str = ""
    changes: dict[str, Any] = field(default_factory=dict)
    to_counts: Callable[[Words], Words] = lambda words: words
    to_words: Callable[[Words], Words] = lambda counts: counts

    def fit(self, profile: Profile) -> Profile:
        """What the user has given stands."""
        given = {
            "uv_per_count": profile.scale_given,
            "scale_known": profile.scale_given,
            "wiring": profile.wiring_given,
            "rate_hz": profile.rate_given,
            "clock": profile.rate_given,
            "highpass_hz": profile.highpass_given,
        }
        return replace(profile, **{k: v for k, v in self.changes.items() if not given.get(k)})


@dataclass(frozen=True)
class Board:
    """`layouts` give the words of a packet: `width` for each sample, the channels first.

    `recognise` is shown `look` samples at a time, each with its payload's length as a last word.
    It names their sketch, unless they do not tell.
    """

    layouts: dict[Packet, str]
    sketches: dict[str, Sketch]
    channels: int = 1
    width: int = 1
    look: int = 1
    recognise: Callable[[Words], str | None] = lambda rows: None


def _ads1292r(rows: Words) -> str | None:
    ecg, rates, length = rows.T
    if np.median(length) == 8:
        return "current"
    # Only the first sketch fills in the heart rate, and only after some beats.
    if np.median(rates):
        return "first"
    return "unfiltered" if np.abs(np.diff(ecg, prepend=ecg[0])).max() > _STEEP_COUNTS else None


def _ads1293(rows: Words) -> str | None:
    if np.mean(rows[:, 2] == rows[:, 1] - rows[:, 0]) > 0.5:
        return "current" if rows[:, :2].any() else None
    # Zero volts is a code of four to eight million, unless the sketch has taken that away.
    return "first" if np.median(np.abs(rows[:, 0])) > 1 << 21 else "five-lead"


def _max30003(rows: Words) -> str | None:
    words = rows[rows[:, 0] != 0, 0]
    if not len(words):
        return None
    return "current" if np.mean(words & 0xFFFC != 0) > 0.5 else "first"


def _fifo_counts(words: Words) -> Words:
    """A read of the empty FIFO is no sample."""
    return words[words[:, 0] & _FIFO_TAG != _FIFO_EMPTY] >> 6


def _signed_ads1293(*wiring: str) -> Sketch:
    return Sketch(
        (_DATA, 12),
        f"This is ProtoCentral's current ADS1293 sketch, which sends {', '.join(wiring)}. Its "
        "scale depends on its rate: at the usual 200 Hz, give --scale 0.1635.",
        {
            "wiring": wiring,
            "baud": 115200,
            "rate_hz": 200,
            "clock": "stated",
            "uv_per_count": 4.8e6 / 3.5 / 0x800000,
            "offset": 0,
            "limits": (-0x400000, 0x400000),
        },
    )


def _with_lead_iii(counts: Words) -> Words:
    return np.column_stack([counts[:, :2], counts[:, 1] - counts[:, 0]])


_DISPUTED = (
    "Two of ProtoCentral's ADS1292R sketches send these frames, so the scale is not known. "
    "This looks like the {}: if it is, give --scale {}."
)

BOARDS = {
    "ads1292r": Board(
        {(_DATA, 9): "<h2xI", (_DATA, 8): "<h2xI"},
        {
            "first": Sketch((_DATA, 9), _DISPUTED.format("one that filters the ECG", 24.6)),
            "unfiltered": Sketch(
                (_DATA, 9),
                _DISPUTED.format("one that sends it unfiltered", 1.54),
                {"uv_per_count": _ADS1292R_UV * 64, "highpass_hz": 0.0},
            ),
            "current": Sketch(
                (_DATA, 8),
                "This is the sketch of ProtoCentral's ADS1292R library 2.",
                {"uv_per_count": _ADS1292R_UV * 16, "scale_known": True},
            ),
        },
        width=2,
        look=250,
        recognise=_ads1292r,
    ),
    "ads1293": Board(
        {(_DATA, 12): "<3i"},
        {
            # It sign-extends a code that is offset binary.
            "first": Sketch(
                (_DATA, 12),
                "This is ProtoCentral's first ADS1293 sketch.",
                to_counts=lambda words: words & 0xFFFFFF,
                to_words=lambda counts: (counts ^ 1 << 23) - (1 << 23),
            ),
            "current": replace(_signed_ads1293("I", "II", "III"), to_words=_with_lead_iii),
            "five-lead": _signed_ads1293("I", "II", "V1"),
        },
        channels=3,
        width=3,
        look=32,
        recognise=_ads1293,
    ),
    "max30003": Board(
        {(_DATA, 12): "<i"},
        {
            # The top 16 of the 18 bits are in the high half of the word, the last two at its end.
            "first": Sketch(
                (_DATA, 12),
                "This is ProtoCentral's first MAX30003 sketch.",
                to_counts=lambda words: 4 * (words >> 16) + (words & 3),
                to_words=lambda counts: counts >> 2 << 16 | counts & 3,
            ),
            # The chip's own word: 18 bits, then three that tag the sample and three always set.
            "current": Sketch(
                (_DATA, 12),
                "This is ProtoCentral's current MAX30003 sketch.",
                to_counts=_fifo_counts,
                to_words=lambda counts: counts << 6 | 0b010111,
            ),
        },
        look=32,
        recognise=_max30003,
    ),
    "healthypi": Board(
        {(_DATA, 22): "<i", (_DATA, 20): "<h", (3, 50): "<8i"}, {"first": Sketch((_DATA, 22))}
    ),
}
