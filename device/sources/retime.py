"""Change a stream's rate by a little, or imitate a converter that samples it at another."""

import numpy as np

from beatwise.kernels.samples import LEAD_OFF, Samples


class Retimer:
    """Linear interpolation. `step` is input samples for each one out, and may be changed.

    The core's resampler is for analysis: its output rate is fixed, and its ratio cannot follow
    a clock that drifts.
    """

    def __init__(self, step: float = 1.0) -> None:
        self.step = step
        self._last: Samples | None = None
        self._position = 0.0
        self._lowest: Samples = np.zeros(1, np.int32)

    def process(self, block: Samples) -> Samples:
        if not len(block) or (self.step == 1 and self._last is None):
            return block
        known = block if self._last is None else np.concatenate([self._last, block])
        end = len(known) - 1
        count = max(0, int((end - self._position) // self.step) + 1)
        at = self._position + self.step * np.arange(count)
        self._position += self.step * count - end
        self._last = known[-1:]
        index = at.astype(np.intp).clip(0, end)
        before, after = known[index], known[np.minimum(index + 1, end)]
        out = np.rint(before + (after.astype(float) - before) * (at - index)[:, None])
        # A gap must show, however few samples there are of it.
        reach = np.minimum(before, after)
        passed = known[: index[0] + 1 if count else None].min(axis=0)
        self._lowest = np.minimum(self._lowest, passed)
        if count and self.step > 1:
            reach = np.minimum(reach, np.minimum.reduceat(known, index))
            reach[0] = np.minimum(reach[0], self._lowest)
        if count:
            self._lowest = np.zeros(1, np.int32)
        return np.where(reach <= LEAD_OFF, reach, out).astype(np.int32)
