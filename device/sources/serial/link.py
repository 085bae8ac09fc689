"""Where bytes come from: a serial port, a pyserial URL, standard input or a file."""

import contextlib
import errno
import os
import re
import select
import stat
import time
from typing import Any, Literal

import serial

from beatwise.errors import InputError

STDIN = "-"
POLL_S = 0.1
_READ_BYTES = 1 << 14  # parsing more at once only fragments the heap
# Bytes that trickle in are left to gather this long, which is far cheaper than waking for each.
_GATHER_S = 0.04
# A read this large may have left more behind, so for a while there is no pausing.
_FLOOD_BYTES, _FLOOD_S = 4000, 0.25
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/\d+|ttys\d+)")


class Disconnected(Exception):
    """No more bytes will come until the link is opened again."""


class Link:
    """A `hardware` port keeps the board's time. A `virtual` one may be a program playing at any
    speed, and a `stream` keeps no time at all."""

    name: str
    kind: Literal["hardware", "virtual", "stream"]
    can_return = False
    _trickling = False
    _flood_until_s = 0.0

    def open(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        """Send to the board, where there is one."""

    def read(self) -> bytes:
        """What has come, after a short wait if nothing has."""
        if self._trickling:
            time.sleep(_GATHER_S)
        try:
            data = self._read()
        except OSError as error:
            raise Disconnected from error
        if len(data) >= _FLOOD_BYTES:
            self._flood_until_s = time.monotonic() + _FLOOD_S
        self._trickling = bool(data) and time.monotonic() > self._flood_until_s
        return data

    def _read(self) -> bytes:
        raise NotImplementedError


class Stream(Link):
    kind = "stream"

    def __init__(self, path: str) -> None:
        self._path = path
        self.name = "standard input" if path == STDIN else path
        self._fd: int | None = None

    def open(self) -> None:
        # Opening a named pipe would otherwise wait for its writer, deaf to Ctrl-C.
        flags = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
        try:
            self._fd = os.dup(0) if self._path == STDIN else os.open(self._path, flags)
        except OSError as error:
            raise InputError(f"cannot read {self.name} ({error.strerror}): check SOURCE") from error

    def close(self) -> None:
        if self._fd is not None:
            os.close(self._fd)
            self._fd = None

    def _read(self) -> bytes:
        assert self._fd is not None
        if os.name == "posix" and not select.select([self._fd], [], [], POLL_S)[0]:
            return b""
        data = os.read(self._fd, _READ_BYTES)
        if not data:
            raise Disconnected
        return data


class Port(Link):
    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        self.baud = baud
        self.is_url = "://" in name
        virtual = self.is_url or _PSEUDO_TERMINAL.fullmatch(os.path.realpath(name))
        self.kind = "virtual" if virtual else "hardware"
        # The next pseudo-terminal of the same number will be somebody else's.
        self.can_return = not _PSEUDO_TERMINAL.fullmatch(name)
        self._port: Any = None
        self._selects = name.startswith("socket://") or (os.name == "posix" and not self.is_url)

    def open(self) -> None:
        try:
            timeout_s = 0 if self._selects else POLL_S
            port = serial.serial_for_url(self.name, self.baud, timeout=timeout_s, do_not_open=True)
            if self.is_url:
                # A new connection holds nothing stale, only the start of the signal.
                port.reset_input_buffer = lambda: None
            else:
                port.exclusive = True
            port.open()
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot open {self.name}: {self._explain(error)}") from error
        self._port = port

    def close(self) -> None:
        if self._port is not None:
            with contextlib.suppress(OSError):
                self._port.close()
            self._port = None

    def set_baud(self, baud: int) -> None:
        try:
            self._port.baudrate = self.baud = baud
        except (OSError, ValueError) as error:
            raise Disconnected from error

    def write(self, data: bytes) -> None:
        try:
            # A peer that never reads must not be able to block the reader.
            if not self._selects or select.select([], [self._port], [], POLL_S)[1]:
                self._port.write(data)
        except OSError as error:
            raise Disconnected from error

    def _read(self) -> bytes:
        # pyserial drops what it has gathered when a read fails, so each read is a single step.
        if not self._selects:
            return bytes(self._port.read(self._port.in_waiting or 1))
        ready = select.select([self._port], [], [], POLL_S)[0]
        return bytes(self._port.read(_READ_BYTES)) if ready else b""

    def _explain(self, error: Exception) -> str:
        if self.is_url:
            cause = getattr(error.__context__, "strerror", None) or "no answer, or a bad address"
            return f"{cause}: check the server, and write socket://HOST:PORT or rfc2217://HOST:PORT"
        code = getattr(error, "errno", None)
        if code == errno.ENOENT or "FileNotFoundError" in str(error):
            return "there is no such port: plug the board in, and list ports with `beatwise ports`"
        if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
            return "the port is busy: close the program that has it, such as a serial monitor"
        if code in (errno.EACCES, errno.EPERM):
            return "no permission: run `sudo usermod -aG dialout $USER`, then log in again"
        return f"it is not a serial port, or cannot run at {self.baud} baud: see `beatwise ports`"


def make_link(source: str, baud: int) -> Link:
    if source == STDIN:
        return Stream(source)
    with contextlib.suppress(OSError, ValueError):
        mode = os.stat(source).st_mode
        if stat.S_ISREG(mode) or stat.S_ISFIFO(mode):
            return Stream(source)
    return Port(source, baud)
