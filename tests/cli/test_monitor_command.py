"""`monitor`, `simulate` and `ports`, as a user runs them."""

import json
import resource
import shlex
import signal
import subprocess
import sys
import urllib.request

import numpy as np
import pytest
import wfdb

from beatwise.device.recorder import find_sessions
from beatwise.device.sources.frontends import get_profile
from support import beatwise
from support.live import Wire, ecg_uv, json_lines, lines, running, simulated, until

ASCII = ["--rate", 250, "--leads", "II"]


def _beats(events):
    return [(beat["time_s"], beat["probability"]) for beat in events]


def test_a_real_record_over_a_port_gives_what_analyze_gives(data_dir, tmp_path):
    record = next(data_dir.glob("ptbdb/*/s0010_re.hea"))
    with running("simulate", record, "--speed", 20, text=True) as simulator:
        port = simulator.stdout.readline().strip()
        options = ["--rate", 1000, "--jsonl", "--record", tmp_path, "--rotate", 15]
        live = beatwise("monitor", port, *options)
        assert simulator.wait(60) == 0 and live.returncode == 0, live.stderr
    (summary,) = json_lines(live.stdout, "summary")
    assert summary["verdict"] == "infarct-pattern" and summary["time_s"] == 38.4
    for path in record, tmp_path:
        offline = json.loads(beatwise("analyze", path, "--json").stdout)
        assert _beats(json_lines(live.stdout, "beat")) == _beats(offline["beats"])
        for key in "verdict", "probability", "heart_rate_bpm", "model":
            assert summary[key] == offline[key]


def test_a_modified_lead_is_borderline_live_and_in_the_recording(data_dir, tmp_path):
    record = data_dir / "ptbdb/patient001/s0010_re"
    mv = wfdb.rdrecord(record, sampto=15_000, channel_names=["ii"]).p_signal[::4, 0]
    options = ["--rate", 250, "--leads", "MLII", "--units", "mV", "--jsonl", "--record", tmp_path]
    live = beatwise("monitor", "-", *options, input="".join(f"{value:.3f}\n" for value in mv))
    assert json_lines(live.stdout, "summary")[0]["headline"] == "borderline-pattern"
    for flags in [], ["--highpass", 0]:
        stored = json.loads(beatwise("analyze", tmp_path, "--json", *flags).stdout)
        assert stored["headline"] == "borderline-pattern"
        assert "MLII is a modified lead" in stored["notes"][0]


@pytest.mark.parametrize("frontend", ["bitalino", "ads1293", "beatwise"])
def test_the_command_that_simulate_suggests_works(frontend):
    with running("simulate", "--frontend", frontend, "--speed", 30, text=True) as simulator:
        port = simulator.stdout.readline().strip()
        hint = next(line for line in simulator.stderr if "Read it with" in line)
        words = shlex.split(hint.partition("beatwise ")[2])
        assert words[:2] == ["monitor", port]
        (summary,) = json_lines(beatwise(*words, "--duration", 15, "--jsonl").stdout, "summary")
        simulator.terminate()
        assert simulator.wait(60) == 0
    assert summary["verdict"] == "no-infarct-pattern" and summary["gaps"] == 0
    assert summary["time_s"] == pytest.approx(15, abs=0.02)


def test_simulate_refuses_before_it_prints_a_path():
    result = beatwise("simulate", "--frontend", "max30003", "--leads", "I,II")
    assert (result.returncode, result.stdout) == (2, "") and "max30003 has 1" in result.stderr


def test_the_browser_view_is_served():
    options = ["--web", "--web-port", 0, "--wait", 60]
    with running("monitor", "-", *ASCII, *options, stdin=subprocess.PIPE, text=True) as process:
        url = next(line for line in process.stderr if "Live view" in line).split()[-1]
        process.stdin.write(lines(ecg_uv(6)).decode())
        process.stdin.flush()
        next(line for line in process.stdout if "beat" in line)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
            assert b"not a medical device" in page.read()
        process.stdin.close()
        assert process.wait(60) == 0


def test_standard_input_as_plain_lines_with_a_hook(tmp_path):
    hook = f"cat >> {tmp_path / 'verdicts'}; echo from the hook"
    result = beatwise(
        "monitor", "-", *ASCII, "--on-verdict", hook, input=lines(ecg_uv(12)).decode()
    )
    assert result.returncode == 0 and "not a medical device" in result.stderr
    assert result.stdout.count(" s  beat ") == 14 and "summary" in result.stdout
    assert "\x1b" not in result.stdout and "from the hook" not in result.stdout
    assert len(json_lines((tmp_path / "verdicts").read_text(), "verdict")) == 2


def test_output_that_cannot_be_written_is_a_failure(tmp_path):
    (tmp_path / "ecg").write_bytes(lines(ecg_uv(6)))
    with (
        open("/dev/full", "w") as full,
        running("monitor", tmp_path / "ecg", *ASCII, stdout=full, text=True) as process,
    ):
        assert process.stderr.read().count("No space left") == 1 and process.wait(60) == 1


def test_no_samples_are_too_few_and_no_rate_is_an_error():
    (summary,) = json_lines(beatwise("monitor", "-", *ASCII, "--jsonl", input="").stdout, "summary")
    assert (summary["verdict"], summary["cause"]) == ("unreadable", "too-short")
    result = beatwise("monitor", "-", input="0.1\n" * 100)
    assert result.returncode == 2 and "--rate" in result.stderr.splitlines()[-1]


def test_a_configuration_file_gives_the_source_and_flags_outrank_it(tmp_path):
    (tmp_path / "ecg").write_bytes(lines(ecg_uv(8)))
    text = 'version = 1\nsource = "ecg"\nrate = 250\nleads = ["II"]\njsonl = true\nduration = 3\n'
    (tmp_path / "monitor.toml").write_text(text)
    result = beatwise("monitor", "--config", "monitor.toml", "--duration", 5, cwd=tmp_path)
    assert json_lines(result.stdout, "summary")[0]["time_s"] == 5


@pytest.mark.parametrize(
    ("number", "seconds"), [(signal.SIGINT, 8), (signal.SIGTERM, 8), (signal.SIGINT, 0)]
)
def test_a_signal_ends_with_a_summary(number, seconds):
    wire = Wire()
    with running("monitor", wire.path, *ASCII, "--jsonl", "--wait", 60, text=True) as process:
        wire.await_client()
        if seconds:
            wire.send(b"\n" + lines(ecg_uv(seconds)))
            next(line for line in process.stdout if json.loads(line)["time_s"] >= seconds - 1)
        process.send_signal(number)
        last = json_lines(process.stdout.read())[-1]
        assert process.wait(60) == 0
    wire.unplug()
    assert last["event"] == "summary" and last["beats"] >= seconds


def test_a_recording_survives_kill_9(tmp_path):
    wire, sent = Wire(), ecg_uv(8)
    with running("monitor", wire.path, *ASCII, "--record", tmp_path) as process:
        wire.await_client()
        wire.send(b"\n" + lines(sent))
        until(lambda: any(b'"time_s": 7' in log.read_bytes() for log in tmp_path.glob("*.jsonl")))
        process.kill()
    wire.unplug()
    (header,) = tmp_path.glob("*.hea")
    stored = wfdb.rdrecord(str(header.with_suffix(""))).p_signal[: len(sent)]
    assert len(stored) >= 7 * 250
    np.testing.assert_allclose(stored, sent[: len(stored)] / 1000)
    assert len(wfdb.rdann(str(header.with_suffix("")), "qrs").sample) >= 6


def test_monitoring_goes_on_when_the_disk_takes_no_more(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    wire, sent = Wire(), ecg_uv(40)
    options = {"preexec_fn": limit, "text": True}
    with running(
        "monitor", wire.path, *ASCII, "--jsonl", "--record", tmp_path, **options
    ) as process:
        wire.await_client()
        wire.send(b"\n" + lines(sent))
        assert "monitoring continues" in next(line for line in process.stderr if "warning" in line)
        wire.unplug()
        assert json_lines(process.stdout.read())[-1]["beats"] >= 47 and process.wait(60) == 0
    (session,) = find_sessions(tmp_path)
    assert session.samples > 2000
    np.testing.assert_array_equal(np.concatenate(list(session.blocks())), sent[: session.samples])


def test_a_reader_that_leaves_ends_the_monitor_quietly():
    with (
        simulated(get_profile("cyton"), np.tile(ecg_uv(10), (500, 1)), 250, speed=20) as port,
        running("monitor", port, "--frontend", "cyton", "--jsonl", text=True) as process,
    ):
        next(line for line in process.stdout if '"beat"' in line)
        process.stdout.close()
        assert process.wait(60) == 0 and "Error" not in process.stderr.read()


def test_the_monitor_needs_only_the_base_install(tmp_path):
    (tmp_path / "ecg").write_bytes(lines(ecg_uv(10)))
    script = """
import sys
from beatwise.cli import main
try:
    main(["monitor", "ecg", "--rate", "250", "--leads", "II", "--record", "out"])
finally:
    print(*{name.partition(".")[0] for name in sys.modules})
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert "infarct-pattern" in run.stdout
    heavy = {"tensorflow", "ai_edge_litert", "scipy", "wfdb", "pandas", "matplotlib", "aiohttp"}
    assert heavy.isdisjoint(run.stdout.splitlines()[-1].split())


def test_ports_lists_and_wakes_a_board_that_waits_for_commands():
    assert beatwise("ports").returncode == 0
    with simulated(get_profile("cyton"), np.tile(ecg_uv(10), (20, 1)), 250) as port:
        result = beatwise("ports", port)
    assert result.stdout.startswith(f"{port}: 115200 baud, cyton\n")
