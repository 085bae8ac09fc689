"""`python as_windows.py ARGUMENTS` runs `beatwise` with what Windows lacks hidden from it.

Only Beatwise's own modules are deceived, since the libraries still have to work on this system.
"""

import builtins
import ctypes
import os
import select
import signal
import socket
import sys
from types import ModuleType, SimpleNamespace

MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
NAMES = {
    os: "O_NOCTTY O_NONBLOCK O_NOFOLLOW O_CLOEXEC O_DIRECTORY chown fchmod fdatasync fork "
    "fpathconf geteuid getloadavg getpgid getpgrp getuid killpg mkfifo nice openpty pread pwrite "
    "sched_getaffinity sched_setscheduler set_blocking setsid statvfs sysconf tcgetpgrp ttyname "
    "uname",
    signal: "SIGALRM SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 SIGWINCH alarm pthread_kill setitimer",
    socket: "AF_UNIX MSG_DONTWAIT",
    select: "PIPE_BUF epoll poll",
    sys: "",
}
HIDDEN = {module: set(names.split()) for module, names in NAMES.items()}
VALUES = {(os, "name"): "nt", (sys, "platform"): "win32"}


def _asked_by_beatwise():
    return sys._getframe(2).f_globals.get("__name__", "").startswith("beatwise")


class Windows(ModuleType):
    def __getattribute__(self, name):
        if (name in HIDDEN.get(self, ()) or (self, name) in VALUES) and _asked_by_beatwise():
            if (self, name) in VALUES:
                return VALUES[self, name]
            raise AttributeError(f"Windows has no {name}")
        return super().__getattribute__(name)


def _import(name, *arguments, real=builtins.__import__, **options):
    if name in MODULES and _asked_by_beatwise():
        raise ModuleNotFoundError(f"Windows has no {name}", name=name)
    if name == "msvcrt" and _asked_by_beatwise():
        return SimpleNamespace(get_osfhandle=lambda descriptor: descriptor)
    return real(name, *arguments, **options)


def _select(reading, writing, failing, timeout=None, real=select.select):
    if _asked_by_beatwise() and any(isinstance(each, int) for each in [*reading, *writing]):
        raise OSError(10038, "Windows selects only on sockets")
    return real(reading, writing, failing, timeout)


if __name__ == "__main__":
    select.select, builtins.__import__ = _select, _import
    for module in NAMES:
        module.__class__ = Windows
    console = SimpleNamespace(
        GetConsoleMode=lambda handle, mode: os.isatty(handle.value),
        SetConsoleMode=lambda handle, mode: mode & 4,
    )
    ctypes.windll = SimpleNamespace(kernel32=console)
    del sys.path[0]  # this folder's modules would hide others of the same name

    from beatwise.cli import main

    main(sys.argv[1:])
