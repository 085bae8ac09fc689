"""Start-up time and memory of the real commands, each in a process of its own. Linux only.

Unlike a ratio, these bounds fail the run.
"""

import io
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from support import BEATWISE
from support.ecg import LEADS, synthetic_ecg

RATE = 250
MONITOR = ["monitor", "-", "--rate", str(RATE), "--units", "uV", "--jsonl"]
MONITOR += ["--leads", ",".join(LEADS)]
# The command as it always runs, and then what it cost.
MEASURED = """
import atexit, sys, time
from beatwise.cli import main
def report():
    from beatwise.device.bench.machine import peak_memory_mb
    print(time.process_time(), peak_memory_mb(), file=sys.stderr)
atexit.register(report)
main()
"""


@pytest.fixture(autouse=True)
def _as_installed(monkeypatch, tmp_path_factory):
    """An installed package has its bytecode; a checkout may have been told not to keep any."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "bytecode"))


def minute_uv(leads):
    return np.rint(1000 * synthetic_ecg(60, RATE, leads, bpm=70)[0]).astype("<i2")


def as_text(signal_uv):
    text = io.BytesIO()
    np.savetxt(text, signal_uv, "%d", ",")
    return text.getvalue()


def measure(*arguments, stdin=None):
    """Processor seconds and peak megabytes of a command, and what it printed."""
    command = [sys.executable, "-c", MEASURED, *arguments]
    done = subprocess.run(command, stdin=stdin, capture_output=True, text=True, check=True)
    return np.array([*map(float, done.stderr.split()[-2:])]), done.stdout


def monitor():
    return subprocess.Popen(
        [*BEATWISE, *MONITOR],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def queued_s(process):
    path = Path(f"/proc/{process.pid}/schedstat")
    return int(path.read_text().split()[1]) / 1e9 if path.exists() else 0


def test_monitor_start(benchmark, tables):
    """From launch to the first verdict, with the signal already waiting in the pipe.

    The time for which other programs held every core is left out.
    """
    text, waits_s, used_s = as_text(minute_uv(LEADS)[: 4 * RATE]), [], [children_cpu_s()]

    def start():
        launched = time.perf_counter()
        with monitor() as process:
            process.stdin.write(text)
            process.stdin.close()
            next(line for line in process.stdout if json.loads(line)["event"] == "verdict")
            waits_s.append(time.perf_counter() - launched - queued_s(process))
            process.stdout.read()
        used_s.append(children_cpu_s())

    benchmark.group = "footprint"
    benchmark.pedantic(start, rounds=7)
    measured = f"{min(waits_s):.2f} s ({np.diff(used_s).min():.2f} s of processor time)"
    tables.footprint.append(("`monitor`, launch to first verdict", measured, "0.5 s"))
    assert min(waits_s) < 0.5


def monitor_minutes(folder, minutes):
    """Peak megabytes. The input is a file, since reads from a pipe vary in size with the load."""
    signal = folder / f"{minutes}.txt"
    signal.write_bytes(as_text(minute_uv(LEADS)) * minutes)
    with signal.open("rb") as file:
        (_, peak_mb), printed = measure(*MONITOR, stdin=file)
    assert json.loads(printed.splitlines()[-1])["classified_beats"] > 0.9 * 70 * minutes
    return peak_mb


def test_monitor_memory(tables, tmp_path):
    monitor_minutes(tmp_path, 1)  # leaves the bytecode
    early_mb, peak_mb = (monitor_minutes(tmp_path, minutes) for minutes in (30, 240))
    growth_mb = peak_mb - early_mb
    tables.footprint += [
        ("`monitor`, 12 leads, peak memory", f"{peak_mb:.1f} MB", "50 MB"),
        ("`monitor`, growth from 0.5 to 4 hours of signal", f"{growth_mb:.2f} MB", "1 MB"),
    ]
    assert peak_mb < 50
    assert growth_mb < 1  # the allocator alone wanders by half of this, up and down


def analyse_hours(folder, hours, *options):
    """Processor seconds and peak megabytes for a one-lead WFDB record, and what was printed."""
    name, minute = f"hours{hours}", minute_uv(("II",)).tobytes()
    header = f"{name} 1 {RATE} {hours * 3600 * RATE}\n{name}.dat 16 1000/mV 16 0 0 0 0 II\n"
    (folder / f"{name}.hea").write_text(header)
    with (folder / f"{name}.dat").open("wb") as file:
        file.writelines([minute] * 60 * hours)
    measured = measure("analyze", folder / name, *options)
    (folder / f"{name}.dat").unlink()
    return measured


def test_ten_days_against_one(tables, tmp_path):
    analyse_hours(tmp_path, 1)  # writes the bytecode
    hour, day, ten = (analyse_hours(tmp_path, hours)[0] for hours in (1, 24, 240))
    slowing = ((ten - day)[0] / 216) / ((day - hour)[0] / 23)
    beat_bytes = 1e6 * (ten - day)[1] / (216 * 60 * 70)
    tables.footprint += [
        ("`analyze`, one day of one lead", f"{day[0]:.1f} s, {day[1]:.0f} MB", "-"),
        ("`analyze`, ten days", f"{ten[0]:.1f} s, {ten[1]:.0f} MB", "-"),
        ("`analyze`, time for an hour, later days over the first", f"{slowing:.2f}", "1.5"),
        ("`analyze`, memory growth for each beat", f"{beat_bytes:.0f} bytes", "1000 bytes"),
    ]
    assert slowing < 1.5
    assert beat_bytes < 1000


def test_a_day_as_json(tables, tmp_path):
    (seconds, peak_mb), printed = analyse_hours(tmp_path, 24, "--json")
    assert len(json.loads(printed)["beats"]) == pytest.approx(70 * 60 * 24, rel=0.03)
    tables.footprint.append(
        ("`analyze --json`, one day", f"{seconds:.1f} s, {peak_mb:.0f} MB", "-")
    )
