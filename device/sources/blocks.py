"""Samples from a Python program's own iterable."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import Samples

from .frontends import Profile


class BlockSource:
    """The user's own blocks, as a source."""

    def __init__(self, blocks: Iterable[ArrayLike], profile: Profile) -> None:
        self._profile = profile
        self._format = self._profile.format()
        self._blocks = iter(blocks)

    def open(self) -> SignalFormat:
        return self._format

    def read(self) -> Samples | None:
        try:
            block = np.asarray(next(self._blocks), np.float64)
        except StopIteration:
            return None
        width = len(self._profile.wiring)
        if not block.size or (block.ndim < 2 and width in (1, block.size)):
            block = block.reshape(-1, width)
        if block.shape[1:] != (width,):
            raise InputError(f"a block is shaped {block.shape}: yield (samples, {width})")
        return self._profile.to_microvolts(block.take(self._profile.channels, axis=1))

    def close(self) -> None:
        getattr(self._blocks, "close", lambda: None)()
