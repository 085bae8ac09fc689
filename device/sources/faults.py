"""What goes wrong with a first set-up, for the simulator to play."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels.samples import LEAD_OFF, Samples

from .playlist import high_passed
from .retime import Retimer

Change = Callable[[Iterable[Samples], float], Iterable[Samples]]
"""From blocks and their rate to the blocks of the faulty board."""
Values = NDArray[np.float64]

_SLOW = 0.8
_RAIL_UV = 1500


@dataclass(frozen=True)
class Fault:
    """`change` alters the samples and `damage` the bytes. The board's clock runs at `pace`."""

    description: str
    change: Change = lambda blocks, rate_hz: blocks
    damage: Callable[[bytes], bytes] = bytes
    pace: float = 1.0


def _each_sample(alter: Callable[[Values, Values], Values]) -> Change:
    """`alter` gets microvolts and a column of their times. Gaps stay gaps."""

    def change(blocks: Iterable[Samples], rate_hz: float) -> Iterator[Samples]:
        start = 0
        for block in blocks:
            time_s = (start + np.arange(len(block), dtype=np.float64))[:, None] / rate_hz
            start += len(block)
            altered = np.rint(alter(block.astype(np.float64), time_s))
            yield np.where(block <= LEAD_OFF, block, altered).astype(np.int32)

    return change


def _hum(uv: Values, time_s: Values) -> Values:
    return uv + 300 * np.sin(2 * np.pi * 50 * time_s + 1)


def _movement(blocks: Iterable[Samples], rate_hz: float) -> Iterable[Samples]:
    rng = np.random.default_rng(0)
    hz, phases = np.geomspace(0.5, 30, 60), rng.uniform(0, 2 * np.pi, 60)

    def shaken(uv: Values, time_s: Values) -> Values:
        waves = np.sin(2 * np.pi * hz * time_s + phases)
        return uv + 60 * waves.sum(axis=1, keepdims=True)

    return _each_sample(shaken)(blocks, rate_hz)


def _exercise_filter(blocks: Iterable[Samples], rate_hz: float) -> Iterable[Samples]:
    # Two poles here are 3 dB down at 7 Hz.
    return high_passed(high_passed(blocks, 4.5, rate_hz), 4.5, rate_hz)


def _garbled(data: bytes) -> bytes:
    """One piece in 31, of the 100 or so that the simulator sends each second."""
    return data[:1] + b"\xff" * (len(data) - 1) if zlib.adler32(data) % 31 == 0 else data


NO_FAULT = Fault("nothing is wrong")
FAULTS = {
    "silent": Fault("the board sends nothing", damage=lambda data: b""),
    "gaps": Fault("a bad cable damages some bytes", damage=_garbled),
    "rate": Fault(
        "the board's clock is 20 % slow",
        lambda blocks, rate_hz: map(Retimer(1 / _SLOW).process, blocks),
        pace=_SLOW,
    ),
    "lead-off": Fault("an electrode is off", _each_sample(lambda uv, _: 0 * uv + LEAD_OFF)),
    "flat": Fault("the signal wire is not connected", _each_sample(lambda uv, _: 0 * uv)),
    "noise": Fault("the person moves, or a pad is loose", _movement),
    "hum": Fault("50 Hz from the mains", _each_sample(_hum)),
    "clipping": Fault(
        "the gain is much too high", _each_sample(lambda uv, _: (12 * uv).clip(-_RAIL_UV, _RAIL_UV))
    ),
    "scale": Fault("the signal is ten times too small", _each_sample(lambda uv, _: uv / 10)),
    "passband": Fault("the module has a 7 Hz high-pass filter", _exercise_filter),
    "reversed": Fault("each lead is upside down", _each_sample(lambda uv, _: -uv)),
}
