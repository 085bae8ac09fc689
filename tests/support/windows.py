"""Building for Windows with MinGW, and running the result under Wine."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path
from unittest import mock

from . import ROOT, tool

COMPILER = "x86_64-w64-mingw32-gcc"
# As kernels_c/_build.py gives them to MinGW.
FLAGS = ["-O3", "-g0", "-Wa,-muse-unaligned-vector-move"]
BINARY_STDIO = ROOT / "tests/kernels/binary_stdio.c"
WINE = shutil.which("wine") or "/usr/lib/wine/wine64"


@contextlib.contextmanager
def running_wine(prefix):
    """One server for all the runs. The overrides keep it from looking for .NET and a browser."""
    server = tool(str(Path(tool(WINE)).with_name("wineserver")))
    settings = {
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=d",
    }
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "timeout": 300}
    with mock.patch.dict(os.environ, settings):
        subprocess.run([server, "--persistent"], check=True, **quiet)
        try:
            subprocess.run([WINE, "wineboot", "--init"], check=True, **quiet)
            yield
        finally:
            subprocess.run([server, "--kill"], **quiet)
            shutil.rmtree(prefix, ignore_errors=True)
