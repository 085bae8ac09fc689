"""What a model sees of the signal at each beat."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels._core import lib

KINDS = ("median", "beat", "segment")


@dataclass(frozen=True)
class Window:
    """A model's input: `samples` at `rate_hz`, starting `before_ms` ahead of an R peak.

    `median` is the running median of the latest dominant beats, and has the default geometry.
    `beat` and `segment` are the filtered signal itself; a segment reaches back over earlier beats.
    The network sees a `normalised` window at a standard size, whatever the gain.
    """

    leads: tuple[str, ...]
    kind: Literal["median", "beat", "segment"] = "median"
    rate_hz: int = 125
    samples: int = 96
    before_ms: int = 288
    smooth: bool = True
    knee_uv: int = 0
    normalised: bool = False

    @property
    def is_median(self) -> bool:
        return self.kind == "median"

    def network_input(self, window_uv: NDArray[np.number]) -> NDArray[np.float32]:
        """The real values that the C core quantises: millivolts, or uv / (|uv| + knee_uv).

        The knee spends int8 steps on small waves (Q, ST) rather than on the tip of R.
        """
        uv = window_uv.astype(np.float32)
        if self.normalised:
            size_uv = np.abs(uv).mean((-2, -1), keepdims=True)
            uv *= lib.BW_NORMALISED_UV / np.maximum(size_uv, 1)
        uv /= np.abs(uv) + self.knee_uv if self.knee_uv else 1000
        return uv
