"""Tell systemd that the monitor is up, and that signal still flows through it."""

import contextlib
import math
import os
import socket
import time
from collections.abc import Callable

from beatwise.device.events import Event, Verdict
from beatwise.kernels.samples import Samples

from .sink import Session


class Watchdog:
    """A Sink for `Type=notify` services, which does nothing anywhere else.

    It has no timer on purpose. It is fed as the monitor delivers, and only if the source and every
    sink have moved since the last time, so a hang in any of them gets the service restarted.
    """

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        self._interval_s = int(limit_us) / 4e6 if limit_us.isdecimal() else None
        self._fed_s = -math.inf
        self._moved_s: Callable[[], float] = time.monotonic

    def watch(self, moved_s: Callable[[], float]) -> None:
        """`moved_s` gives the time at which the slowest part last made progress."""
        self._moved_s = moved_s

    def start(self, session: Session) -> None:
        self._notify("READY=1")

    def samples(self, start: int, block_uv: Samples) -> None:
        self._feed()

    def event(self, event: Event) -> None:
        self._feed()
        if isinstance(event, Verdict) and event.changed:
            cause = f" ({event.cause})" if event.cause else ""
            self._notify(f"STATUS={event.verdict}{cause}")

    def close(self) -> None:
        self._notify("STOPPING=1")

    def _feed(self) -> None:
        due = self._interval_s is not None and time.monotonic() >= self._fed_s + self._interval_s
        if due and self._moved_s() > self._fed_s:
            self._fed_s = time.monotonic()
            self._notify("WATCHDOG=1")

    def _notify(self, message: str) -> None:
        if self._address:
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel,
            ):
                channel.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
