"""Helpers shared by the tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BEATWISE = [sys.executable, "-m", "beatwise"]
C_FLAGS = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror"]
# .ci/run sets this when it has provided all that the tests need.
NO_SKIPS = bool(os.environ.get("BEATWISE_NO_SKIPS"))


def skip(reason):
    (pytest.fail if NO_SKIPS else pytest.skip)(reason)


def tool(name):
    """The path of a program that the test cannot do without."""
    found = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    return found or skip(f"{name} is not installed")


def beatwise(*arguments, timeout=120, **options):
    """Run the command as a user would."""
    command = [*BEATWISE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
