import contextlib
import json
import os
import pty
import signal
import subprocess
import termios
import time
import tty

import numpy as np
import pytest

from beatwise.firmware.export import export
from beatwise.kernels.frame import FrameEncoder, FrameFormat
from beatwise.kernels.samples import LEAD_OFF, LEADS, MISSING
from support import BEATWISE, beatwise, tool
from support.boards import INFARCT_RECORD, framed, record_uv
from support.build import run
from support.ecg import synthetic_ecg

EMULATORS = {"aarch64": "qemu-aarch64", "armv7": "qemu-arm"}
MODEL = ["--model", "12-lead", "--threshold", "0.05"]
ECG_UV = np.rint(synthetic_ecg(seconds=8, rate=250, leads=LEADS)[0] * 1000).astype(np.int32)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    tool("aarch64-linux-gnu-gcc"), tool("arm-linux-gnueabihf-gcc")
    folder = tmp_path_factory.mktemp("linux")
    done = beatwise("export", "--target", "linux", "--out", folder, *MODEL, timeout=900)
    assert done.returncode == 0, done.stderr
    return folder


def program(folder, processor="aarch64"):
    return [tool(EMULATORS[processor]), folder / f"beatwise-{processor}"]


def monitor_lines(data, *options):
    """Less the remarks on the wire's state, which come by the clock."""
    lines = run(*BEATWISE, "monitor", "-", "--jsonl", *MODEL, *options, input=data).splitlines()
    return [line for line in lines if b'"status"' not in line or b"gap_s" in line]


@pytest.fixture(scope="module")
def streams(data_dir):
    """Frames, and what `monitor` prints for them."""
    faulty = record_uv(data_dir / INFARCT_RECORD, LEADS, 30)
    faulty[5000:6200, [0, 7]] = LEAD_OFF
    faulty[10_000:10_010, 8] = MISSING
    faulty[-800:, 1] = LEAD_OFF
    damaged = bytearray(framed(faulty, LEADS))
    damaged[len(damaged) // 2] ^= 1
    noise = np.random.default_rng(0).integers(-900, 900, ECG_UV.shape)
    cases = [
        bytes(damaged),
        framed(noise, LEADS, 250),
        framed(ECG_UV[:, :2], LEADS[:2], 250),
        framed(ECG_UV, LEADS, 250, highpass_hz=7),
    ]
    return [(data, monitor_lines(data, "--frontend", "beatwise")) for data in cases]


@pytest.mark.parametrize("processor", EMULATORS)
def test_it_prints_what_monitor_does_byte_for_byte(folder, streams, processor):
    for data, expected in streams:
        assert run(*program(folder, processor), "-", input=data).splitlines() == expected
    everything = b"".join(b"".join(lines) for _, lines in streams)
    for part in (b'"site": "', b"(leads I, V2)", b"(lead II)", b"is back", b'"passband"'):
        assert part in everything
    path = folder / f"beatwise-{processor}"
    assert os.access(path, os.X_OK) and path.stat().st_size < 1_000_000
    assert b"no dynamic section" in run("readelf", "-d", path)


def test_lines_of_numbers_give_what_monitor_does(folder):
    lines = [", ".join(f"{uv / 1000:g}" for uv in row) for row in ECG_UV]
    lines[1500:1520] = ["!"] * 20
    lines[1700] = "nan, " + lines[1700].partition(",")[2]
    data = "\r\n".join(["# a comment", *lines, "0.5"]).encode()
    options = "--frontend", "ascii", "--rate", "250", "--leads", ",".join(LEADS), "--units", "mV"
    printed = run(*program(folder), "-", *options, input=data).splitlines()
    assert printed == monitor_lines(data, *options)


@contextlib.contextmanager
def plugged_in(link):
    """A serial port at `link`; yields a function that sends once the program has set it up."""
    board, port = pty.openpty()
    tty.setraw(port)
    link.symlink_to(os.ttyname(port))

    def send(data):
        deadline = time.monotonic() + 120
        while termios.tcgetattr(port)[4] != termios.B230400:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        with open(board, "wb", closefd=False) as wire:
            wire.write(data)

    try:
        yield send
    finally:
        link.unlink()
        os.close(board)
        os.close(port)


def test_a_pulled_cable_is_a_gap_and_a_signal_ends_with_a_summary(folder, tmp_path):
    link = tmp_path / "ttyACM0"
    command = [*program(folder), link, "--baud", "230400"]
    data = FrameEncoder(FrameFormat(250, LEADS)).encode(ECG_UV)

    def wait_for(**wanted):
        for line in running.stdout:
            if wanted.items() <= (event := json.loads(line)).items():
                return event
        pytest.fail(f"it ended before {wanted}")

    with contextlib.ExitStack() as stack:
        with plugged_in(link) as send:
            running = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(running.kill)
            send(data)
            wait_for(event="verdict", cause=None)
            second = subprocess.run(command, capture_output=True, timeout=120)
            assert second.returncode == 2 and b"another program" in second.stderr
        wait_for(event="verdict", verdict="unreadable", cause="gap")
        with plugged_in(link) as send:
            send(data)
            wait_for(event="verdict", cause=None)
            running.send_signal(signal.SIGTERM)
            assert wait_for(event="summary")["gaps"] >= 1
        assert running.wait(120) == 0


def test_duration_stops_it(folder):
    printed = run(*program(folder), "-", "--duration", "3", input=framed(ECG_UV, LEADS, 250))
    summary = json.loads(printed.splitlines()[-1])
    assert (summary["event"], summary["time_s"]) == ("summary", pytest.approx(3, abs=0.05))


@pytest.mark.parametrize(
    ("arguments", "data", "cure"),
    [
        ([], b"", "give one source"),
        (["/no/such/port"], b"", "check the cable"),
        (["-"], b"", "nothing came"),
        (["-"], b"512\n" * 99, "--frontend"),
        (["-"], framed(ECG_UV[:9, :1], ["I"], 49), "50 to 8000 Hz"),
        (["-"], framed(ECG_UV[:9, :1], ["I"])[:-14] + framed(ECG_UV[:9, :1], ["II"]), "changed"),
        (["-", "--baud", "12"], b"", "115200"),
        (["-", "--rate", "250"], b"", "--frontend ascii"),
        (["-", "--frontend", "cyton"], b"", "Python package"),
        (["-", "--frontend", "ascii", "--leads", "I"], b"", "--rate"),
        (["-", "--frontend", "ascii", "--leads", "I," * 40], b"", "each lead once"),
        (["-", "--frontend", "ascii", "--rate", "nan"], b"", "50 to 8000"),
        (["-", "--frontend", "ascii", "--rate", "250", "--leads", "I"], b"1" * 99_999, "valid"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_one_line_with_its_cure(folder, arguments, data, cure):
    done = subprocess.run([*program(folder), *arguments], input=data, capture_output=True)
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode == 2
    assert cure in line


def test_without_cross_compilers_it_writes_the_sources_and_says_so(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("PATH", str(tmp_path))
    export("linux", tmp_path, model="lead-ii")
    assert "install gcc-aarch64-linux-gnu" in caplog.text
    assert (tmp_path / "Makefile").exists() and not list(tmp_path.glob("beatwise-*"))
