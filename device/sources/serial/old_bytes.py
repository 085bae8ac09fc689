"""Opening its port resets an Arduino: a few bytes of any age come, and then a silence."""

import math
import time
from collections.abc import Callable

from .link import POLL_S

# What a USB adapter kept from before the port was opened comes at once, and is little.
_OLD_BYTES, _BURST_S = 1024, 0.15
_BOOT_SILENCE_S = 0.5


def first_bytes(read: Callable[[], bytes], waiting: Callable[[], bool]) -> tuple[bytes, int]:
    """The start of the stream, and how many bytes before it were old."""
    burst, first_s, silent_s = b"", math.inf, 0.0
    while waiting():
        data, now_s = read(), time.monotonic()
        if not data:
            # Only a read that waited in vain is silence: this thread may have been held up.
            silent_s += POLL_S * bool(burst)
        elif silent_s >= _BOOT_SILENCE_S:
            return data, len(burst)
        else:
            burst, first_s = burst + data, min(first_s, now_s)
            if len(burst) > _OLD_BYTES or now_s > first_s + _BURST_S:
                break
    return burst, 0
