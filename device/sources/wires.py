"""The board's end of a simulated connection: a pseudo-terminal, or else a local socket."""

import contextlib
import os
import select
import socket
import struct
import time
from typing import Protocol

# pyserial empties the port as it opens it. A client that does not is given this long to.
FLUSH_S = 1.0
_READ_BYTES = 1024


class HungUp(Exception):
    """There is no client, or no longer one."""


class Wire(Protocol):
    path: str

    def exchange(self, unsent: bytes, wait_s: float) -> tuple[bytes, int, bool]:
        """What the client sent, how many bytes it was given, and if it has just become ready."""

    def unread(self) -> bool:
        """Whether closing now would throw away what the client has yet to read."""

    def close(self) -> None: ...


class Terminal:
    def __init__(self) -> None:
        import fcntl
        import termios
        import tty

        self._flushed = termios.TIOCPKT_FLUSHREAD
        self._master, slave = os.openpty()
        self.path = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        # In packet mode the kernel also tells of a flush, which is how pyserial ends its set-up.
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))

    def exchange(self, unsent: bytes, wait_s: float) -> tuple[bytes, int, bool]:
        master = [self._master]
        readable, writable, _ = select.select(master, master if unsent else [], [], wait_s)
        try:
            if readable:
                packet = os.read(self._master, _READ_BYTES)
                if not packet:
                    raise HungUp
                return packet[1:], 0, bool(packet[0] & self._flushed)
            if writable:
                return b"", os.write(self._master, unsent), False
        except BlockingIOError:
            time.sleep(0.01)
        except OSError as error:
            raise HungUp from error
        return b"", 0, False

    def unread(self) -> bool:
        try:
            slave = os.open(self.path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:
            # The client has claimed the port for itself, so it can only be given time.
            time.sleep(FLUSH_S)
            return False
        try:
            return bool(select.select([slave], [], [], 0.1)[0])
        finally:
            os.close(slave)

    def close(self) -> None:
        os.close(self._master)


class Loopback:
    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.path = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def exchange(self, unsent: bytes, wait_s: float) -> tuple[bytes, int, bool]:
        if self._client is None:
            if not select.select([self._server], [], [], wait_s)[0]:
                raise HungUp
            self._client = self._server.accept()[0]
            self._client.setblocking(False)
            return b"", 0, True
        client = self._client
        readable, writable, _ = select.select([client], [client] if unsent else [], [], wait_s)
        with contextlib.suppress(OSError):
            if not readable:
                return b"", client.send(unsent) if writable else 0, False
            if data := client.recv(_READ_BYTES):
                return data, 0, False
        client.close()
        self._client = None
        raise HungUp

    def unread(self) -> bool:
        return False

    def close(self) -> None:
        self._server.close()
        if self._client:
            self._client.close()


def open_wire() -> Wire:
    return Terminal() if hasattr(os, "openpty") else Loopback()
