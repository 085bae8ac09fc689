"""A short seeded run of the fuzzers, so that they keep working between long ones."""

import importlib.util
import subprocess
import sys

from support import ROOT, skip, tool


def test_the_fuzzers_run_and_find_nothing(tmp_path):
    tool("clang")
    if not importlib.util.find_spec("atheris"):
        skip("atheris is not installed")
    targets = ["beatwise", "model", "frame"]
    command = [
        sys.executable,
        ROOT / "tests/fuzz/run.py",
        "--runs",
        "500",
        "--work",
        tmp_path,
        *targets,
    ]
    run = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.splitlines() == [f"{target}: 500 inputs, no failure" for target in targets]
