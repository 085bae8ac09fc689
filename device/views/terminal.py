"""The terminal view: a full-screen monitor that gives the terminal back as it found it."""

import atexit
import contextlib
import logging
import os
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TextIO

from beatwise.device.live.sink import Session

from .layout import Layout
from .scene import Scene, SceneSink
from .screen import Screen

_FRAME_S = 0.1
_VIRTUAL_TERMINAL_PROCESSING = 0x0004
# The alternate screen, no cursor and no wrapping at the right edge; and the reverse.
_ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"
# Left unerased, the picture spills onto the main screen in a tmux that was resized meanwhile.
_LEAVE = "\x1b[0m\x1b[H\x1b[2J\x1b[?7h\x1b[?25h\x1b[?1049l"


def usable(stream: TextIO) -> bool:
    """Whether this is a terminal that can be drawn on, with this program in its foreground."""
    if not stream.isatty():
        return False
    if sys.platform == "win32":
        return _console_obeys_ansi(stream)
    if os.environ.get("TERM", "dumb") == "dumb":
        return False
    try:
        return os.tcgetpgrp(stream.fileno()) == os.getpgrp()
    except (OSError, AttributeError):
        return True  # no controlling terminal or no job control, so no foreground to be in


if sys.platform == "win32":

    def _console_obeys_ansi(stream: TextIO) -> bool:
        """A console of Windows 10 or later does once it is asked to."""
        import ctypes
        import msvcrt

        kernel, mode = ctypes.windll.kernel32, ctypes.c_ulong()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(
            kernel.GetConsoleMode(handle, ctypes.byref(mode))
            and kernel.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL_PROCESSING)
        )


def _has_braille(stream: TextIO) -> bool:
    # Python writes UTF-8 in the C locale, whatever the terminal is. The Linux console has no dots.
    locale = os.environ.get("LC_ALL") or os.environ.get("LC_CTYPE") or os.environ.get("LANG")
    return (
        stream.encoding.lower().replace("-", "") == "utf8"
        and locale not in ("C", "POSIX")
        and os.environ.get("TERM") not in ("linux", "vt100", "vt220")
    )


@contextlib.contextmanager
def _quiet_keyboard(descriptor: int) -> Iterator[None]:
    """No echo over the picture, and no Ctrl-Z or Ctrl-\\, which would strand the screen."""
    try:
        import termios
    except ImportError:
        yield  # Windows echoes only while a program reads
        return

    before, during = termios.tcgetattr(descriptor), termios.tcgetattr(descriptor)
    during[3] &= ~termios.ECHO
    during[6][termios.VSUSP] = during[6][termios.VQUIT] = os.fpathconf(descriptor, "PC_VDISABLE")
    termios.tcsetattr(descriptor, termios.TCSANOW, during)
    try:
        yield
    finally:
        with contextlib.suppress(termios.error):
            termios.tcflush(descriptor, termios.TCIFLUSH)
            termios.tcsetattr(descriptor, termios.TCSANOW, before)


@contextlib.contextmanager
def _logs_on_screen(scene: Scene) -> Iterator[None]:
    """Show log lines as the status, and hold the warnings until they can stay on the terminal."""
    held: deque[logging.LogRecord] = deque(maxlen=20)

    def divert(record: logging.LogRecord) -> bool:
        scene.tell(record.getMessage())
        if record.levelno >= logging.WARNING:
            held.append(record)
        return False

    handlers = [
        handler
        for handler in logging.getLogger().handlers
        if isinstance(handler, logging.StreamHandler) and handler.stream.isatty()
    ]
    for handler in handlers:
        handler.addFilter(divert)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(divert)
            for record in held:
                handler.handle(record)


class TerminalView(SceneSink):
    """`notes` are lines to keep on the screen, such as the browser view's address."""

    def __init__(self, *, notes: Sequence[str] = (), stream: TextIO | None = None) -> None:
        self._notes = notes
        self._stream = stream or sys.stdout
        self._stack = contextlib.ExitStack()
        self._closing = threading.Event()

    def start(self, session: Session) -> None:
        super().start(session)
        assert self.scene
        atexit.register(self.close)
        self._stack.enter_context(_logs_on_screen(self.scene))
        self._stack.enter_context(_quiet_keyboard(self._stream.fileno()))
        self._stack.callback(self._write, _LEAVE)
        self._write(_ENTER)
        layout = Layout(self.scene, self._notes, _has_braille(self._stream))
        painter = threading.Thread(target=self._paint, args=[layout], name="painter", daemon=True)
        painter.start()
        self._stack.callback(painter.join)

    def close(self) -> None:
        atexit.unregister(self.close)
        self._closing.set()
        self._stack.close()

    def _write(self, text: str) -> None:
        # A terminal that has hung up is no reason to stop a recording.
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                # Bytes written to the descriptor would be read in the console's code page.
                self._stream.write(text)
                self._stream.flush()
                return
            data = text.encode()
            while data:
                data = data[os.write(self._stream.fileno(), data) :]

    def _paint(self, layout: Layout) -> None:
        colour = not os.environ.get("NO_COLOR")
        shown: Screen | None = None
        frames = 0
        while not self._closing.is_set():
            try:
                columns, rows = os.get_terminal_size(self._stream.fileno())
            except OSError:
                return
            screen = layout.draw(min(columns, 500) or 80, min(rows, 200) or 24)
            frames += 1
            # Now and then draw it all, over whatever another program has printed.
            self._write(screen.update(shown if frames % 100 else None, colour))
            shown = screen
            self._closing.wait(_FRAME_S)
