"""The bounded queue between two threads of the monitor."""

import threading
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")

# What an entry costs apart from its samples, roughly.
_ENTRY_BYTES = 400


class Backlog(Generic[T]):
    """Bounded by bytes rather than entries, since blocks come in all sizes."""

    def __init__(self, limit_bytes: int) -> None:
        self._limit_bytes = limit_bytes
        self._entries: deque[tuple[T, int]] = deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self._closed = False

    def put(self, item: T, size_bytes: int = 0, *, wait_s: float = 0, force: bool = False) -> bool:
        """False if there was no room within `wait_s`. `force` is for the few items that must go."""
        with self._changed:
            if not force and not self.wait_below(self._limit_bytes, wait_s):
                return False
            if not self._closed:
                self._entries.append((item, size_bytes + _ENTRY_BYTES))
                self._bytes += size_bytes + _ENTRY_BYTES
                self._changed.notify_all()
            return True

    def wait_below(self, size_bytes: int, wait_s: float) -> bool:
        """Whether it came to hold less than that within `wait_s`, or was closed."""
        with self._changed:
            return self._changed.wait_for(lambda: self._closed or self._bytes < size_bytes, wait_s)

    def get(self, wait_s: float | None = None) -> T | None:
        """None if nothing came in time, or if it is closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._entries or self._closed, wait_s)
            if not self._entries:
                return None
            item, size_bytes = self._entries.popleft()
            self._bytes -= size_bytes
            self._changed.notify_all()
            return item

    def close(self) -> None:
        """What is in it can still be had; anything put from now on is thrown away."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    @property
    def empty(self) -> bool:
        return not self._entries

    @property
    def finished(self) -> bool:
        return self._closed and not self._entries
