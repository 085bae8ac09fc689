"""What one core of this machine can do at most; see limits.c."""

import ctypes
import platform
from pathlib import Path

import pytest

from support.build import run


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("limits") / "limits.so"
    native = "-march=native" if platform.machine() == "x86_64" else "-mcpu=native"
    run("cc", "-O2", native, "-shared", "-fPIC", Path(__file__).with_name("limits.c"), "-o", path)
    return ctypes.CDLL(str(path))


@pytest.mark.parametrize("limit", ["narrow", "wide"])
def test_limit(timed, tables, library, limit):
    function = getattr(library, limit)
    function.restype = ctypes.c_long
    done, seconds = timed("limits", function)
    tables.limits[limit] = done / seconds
