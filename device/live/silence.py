"""When a source that has gone quiet is taken to have lost its signal."""

import time

# The serial and ADC sources mark their own silences sooner; this is for any other.
SILENCE_S = 8.0
# Nothing yet shows how large its batches are, and no verdict stands that could go stale.
FIRST_BATCH_S = 60.0
_LONGEST_BATCH_S = 300.0
# A fast clock must not save up patience.
_SPENDING = 1.05


class Silence:
    """A source that gives 10 s at once is not expected again for 10 s."""

    def __init__(self) -> None:
        self._ahead_s = FIRST_BATCH_S
        self._heard_s: float | None = None
        self._idle_s = self._filled_s = 0.0

    def heard(self, signal_s: float) -> None:
        now_s = time.monotonic()
        left_s = (
            0.0 if self._heard_s is None else self._ahead_s - _SPENDING * (now_s - self._heard_s)
        )
        self._ahead_s = min(max(left_s, 0.0) + signal_s, _LONGEST_BATCH_S)
        self._heard_s, self._idle_s, self._filled_s = now_s, 0.0, 0.0

    def waited(self, seconds: float) -> float:
        """The seconds of signal that are now to be marked as missing."""
        self._idle_s += seconds
        if self._idle_s <= SILENCE_S + self._ahead_s:
            return 0.0
        owed_s, self._filled_s = self._idle_s - self._filled_s, self._idle_s
        return owed_s
