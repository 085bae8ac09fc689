"""Framing shared by the protocols whose frames have one size and a counter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from beatwise.kernels.samples import Samples

from . import protocol

Frames = NDArray[np.uint8]


class CountedDecoder(protocol.Decoder):
    """Accepts a frame only when the next one follows it, in place and in count.

    These protocols have a weak checksum or none. A frame that lost bytes in its middle looks
    sound by itself, and only its successor gives it away.
    """

    frame_bytes: int
    counter_period = 256
    counter_steps: tuple[int, ...] = (1,)
    links_to_lock = 2
    # With no sync byte, the first frame after damage may begin inside the damage.
    has_sync = True

    def valid(self, frames: Frames) -> NDArray[np.bool_]:
        raise NotImplementedError

    def counter(self, frames: Frames) -> Frames:
        raise NotImplementedError

    def counts(self, frames: Frames) -> NDArray[np.int64]:
        """(frames, leads)."""
        raise NotImplementedError

    def reset(self) -> None:
        self._held = b""
        self._locked = False
        self._last_counter: int | None = None
        self._hunted_bytes = 0

    def feed(self, data: bytes) -> Samples:
        self._held += data
        size = self.frame_bytes
        if len(self._held) < 2 * size:
            return self.missing(0)
        # A frame is tried at every byte, so that hunting costs no more than following.
        frames = sliding_window_view(np.frombuffer(self._held, np.uint8), size)
        valid, counter = self.valid(frames), self.counter(frames)
        step = (counter[size:] - counter[:-size]) & (self.counter_period - 1)
        linked = valid[:-size] & valid[size:]
        linked &= np.logical_or.reduce([step == allowed for allowed in self.counter_steps])
        reach = max(0, len(linked) - (self.links_to_lock - 1) * size)
        chains = [linked[link * size :][:reach] for link in range(self.links_to_lock)]
        starts = np.flatnonzero(np.logical_and.reduce(chains))

        blocks, at = [], 0
        while True:
            if not self._locked:
                found = starts[np.searchsorted(starts, at) :]
                start = int(found[0]) if len(found) else max(at, reach)
                self._hunted_bytes += start - at
                self.skipped_bytes += start - at
                at = start
                if not len(found):
                    break
                if self._hunted_bytes and not self.has_sync:
                    at += size
                blocks.append(self._lock(int(counter[at])))
            chain = linked[at::size]
            count = len(chain) if chain.all() else int(chain.argmin())
            if count:
                blocks.append(self._samples(frames[at : at + count * size : size]))
                at += count * size
                self._last_counter = int(counter[at - size])
            if count == len(chain):
                break
            self._locked = False
        self._held = self._held[at:]
        return self._join(blocks)

    def finish(self) -> Samples:
        if not self._locked:
            return self.missing(0)
        last = self._samples(np.frombuffer(self._held, np.uint8, self.frame_bytes)[None])
        self.reset()
        return last

    def _samples(self, frames: Frames) -> Samples:
        return self.profile.to_microvolts(self.counts(frames))

    def _lock(self, counter: int) -> Samples:
        lost = 0
        if self._last_counter is not None:
            period = self.counter_period
            lost = (counter - self._last_counter - 1) % period
            # The counter cannot show whole turns, but the bytes that were passed over can.
            lost += period * max(0, round((self._hunted_bytes / self.frame_bytes - lost) / period))
            if 0 in self.counter_steps and counter == self._last_counter:
                lost = round(self._hunted_bytes / self.frame_bytes)
            lost = max(lost, 1)
        self._locked, self._hunted_bytes = True, 0
        return self._lose(lost)
