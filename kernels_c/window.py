"""What a model sees of the signal at each beat."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels._core import lib

KINDS = {
    "median": lib.BW_WINDOW_MEDIAN,
    "normalised": lib.BW_WINDOW_NORMALISED,
    "beat": lib.BW_WINDOW_SIGNAL,
    "segment": lib.BW_WINDOW_SIGNAL,
}


@dataclass(frozen=True)
class Window:
    """A model's input: `samples` at `rate_hz`, starting `before_ms` ahead of an R peak.

    `median` is the running median of the latest dominant beats, and has the default geometry.
    `normalised` is the same, which the network sees at a standard size, whatever the gain.
    `beat` and `segment` are the filtered signal itself; a segment reaches back over earlier beats.
    """

    leads: tuple[str, ...]
    kind: Literal["median", "normalised", "beat", "segment"] = "median"
    rate_hz: int = 125
    samples: int = 96
    before_ms: int = 288
    smooth: bool = True
    knee_uv: int = 0

    @property
    def is_median(self) -> bool:
        return KINDS[self.kind] != lib.BW_WINDOW_SIGNAL

    def network_input(self, window_uv: NDArray[np.number]) -> NDArray[np.float32]:
        """The real values that the C core quantises: millivolts, or uv / (|uv| + knee_uv).

        The knee spends int8 steps on small waves (Q, ST) rather than on the tip of R.
        """
        uv = window_uv.astype(np.float32)
        if self.kind == "normalised":
            size_uv = np.abs(uv).mean((-2, -1), keepdims=True)
            uv *= lib.BW_NORMALISED_UV / np.maximum(size_uv, 1)
        uv /= np.abs(uv) + self.knee_uv if self.knee_uv else 1000
        return uv
