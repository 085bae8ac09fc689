"""Inputs, the stopwatch, and the tables that close a run."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parent))

from tables import Tables

from beatwise.device.bench.machine import describe_machine
from beatwise.device.bench.text import machine_line
from beatwise.host.beat_scoring import annotated_records
from support import ROOT, pages
from support.ecg import synthetic_ecg

_TABLES = pytest.StashKey[Tables]()


def pytest_addoption(parser):
    parser.addoption("--update", action="store_true", help="put the tables into the manual")


def pytest_collection_modifyitems(items):
    """Processor time, so that other programs matter less; the tables take the least of N."""
    mark = pytest.mark.benchmark(timer=time.process_time, min_time=0.002)
    for item in items:
        if "benchmark" in item.fixturenames:
            item.add_marker(mark)


@pytest.fixture(scope="session")
def tables(pytestconfig):
    return pytestconfig.stash.setdefault(_TABLES, Tables())


@pytest.fixture
def timed(benchmark):
    """Times a call, and gives its result and its least time in seconds."""

    def run(group, function, *arguments):
        benchmark.group = group
        result = benchmark(function, *arguments)
        if benchmark.stats is None:
            pytest.skip("timing is switched off")
        return result, benchmark.stats.stats.min

    return run


@pytest.fixture(scope="session")
def recordings(tables):
    """Single leads in mV at 360 Hz: MIT-BIH where it is at hand."""
    folder = Path(os.environ.get("BEATWISE_DATA", "data")) / "mitdb"
    if not folder.is_dir():
        tables.notes.append("MIT-BIH was not found under BEATWISE_DATA: the ECG is simulated.")
        return [synthetic_ecg(1800, 360, seed=seed)[0][:, 0].copy() for seed in range(4)]
    return [np.ascontiguousarray(record.signal_mv[:, 0]) for record in annotated_records(folder)]


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    if _TABLES not in config.stash:
        return
    found, machine = config.stash[_TABLES], machine_line(describe_machine())
    terminalreporter.section("Beatwise")
    for line in [machine, *found.notes, *(line for each in found.all() for line in ["", *each])]:
        terminalreporter.write_line(line)
    if config.getoption("--update"):
        page = ROOT / "docs/benchmarks.md"
        pages.replace_block(page, r"^> .* engine$", [f"> {machine}"])
        for lines in found.all():
            pages.replace_table(page, lines)
