import os
import select
import shlex
import subprocess

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from beatwise.cli import main
from beatwise.cli.command_line import command_line
from beatwise.device.config import load_config
from beatwise.device.demo import simulated_ecg
from beatwise.device.sources.frontends import get_profile, make_encoder
from beatwise.device.sources.serial import port_probe
from support import BEATWISE, beatwise
from support.live import json_lines, running


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    """Names the ports that this computer seems to have. At first there are none."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)

    def add(path, usb=True):
        ports.append(ListPortInfo(str(path), skip_link_detection=True))
        ports[-1].vid = 0x2341 if usb else None

    return add


@pytest.fixture
def check(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["check", *map(str, arguments)])
        out, err = capsys.readouterr()
        return ended.value.code, out, err

    return run


def capture(path, frontend, lead="I"):
    profile = get_profile(frontend)
    profile = profile.override(leads=[*profile.wiring[:-1], lead], rate=profile.rate_hz or 250)
    blocks = simulated_ecg(16, profile.rate_hz, [lead])
    path.write_bytes(b"".join(map(make_encoder(profile).encode, blocks)))
    return path


def last_command(out):
    return shlex.split(out.splitlines()[-1])


def test_it_finds_a_board_and_its_command_and_file_both_work(listed, check, tmp_path, monkeypatch):
    monkeypatch.setattr(port_probe, "_BOOT_S", 1.0)
    config = tmp_path / "my board.toml"
    board = ["--frontend", "ad8232", "--variant", "uno", "--speed", 20]
    with running("simulate", *board, text=True) as simulator:
        port = simulator.stdout.readline().strip()
        listed(tmp_path / "gone", usb=False)
        listed(port)
        status, out, _ = check("--leads", "I", "--trust-rate", "--save", config)
        assert status == 0 and "such as an Uno" in " ".join(out.split()), out
        words = last_command(out)
        assert words[:5] == ["beatwise", "monitor", port, "--frontend", "ad8232"]
        (summary,) = json_lines(beatwise(*words[1:], "--duration", 12, "--jsonl").stdout, "summary")
    assert (summary["verdict"], summary["model"]) == ("no-infarct-pattern", "lead-i")
    assert shlex.split(command_line("monitor", load_config(config))) == words


def test_a_slow_clock_is_measured_on_a_real_port(check, tmp_path):
    board = ["--frontend", "beatwise", "--leads", "II", "--rate", 250, "--speed", 3.5]
    with running("simulate", *board, "--fault", "rate", text=True) as simulator:
        status, out, _ = check(simulator.stdout.readline().strip(), "--save", tmp_path / "a.toml")
    *_, flag, rate = last_command(out)
    assert flag == "--rate" and float(rate) == pytest.approx(250 * 3.5 * 0.8, rel=0.03)
    assert status == 1 and "FIX rate" in out and not (tmp_path / "a.toml").exists()


def test_a_silent_board(check):
    with running("simulate", "--fault", "silent", text=True) as simulator:
        with pytest.MonkeyPatch.context() as patch:
            for name in "_BOOT_S", "_ANSWER_S":
                patch.setattr(port_probe, name, 0.05)
            status, out, _ = check(simulator.stdout.readline().strip())
        assert simulator.poll() is None
    assert status == 1 and "FIX data" in out and "sketch" in out


def test_nothing_is_sent_to_a_port_that_was_not_named(listed, check, monkeypatch):
    monkeypatch.setattr(port_probe, "_BOOT_S", 0)
    master, slave = os.openpty()
    listed(os.ttyname(slave))
    status, out, _ = check()
    assert status == 1 and "No board is sending" in out
    assert not select.select([master], [], [], 0)[0]
    os.close(master)
    os.close(slave)


def test_no_port_and_a_port_that_cannot_be_opened(listed, check, tmp_path):
    assert "No serial port was found" in check()[1]
    listed(tmp_path / "gone")
    status, out, _ = check()
    assert status == 1 and "Cannot open" in out


@pytest.mark.parametrize(("frontend", "leads"), [("ad8232", "ECG"), ("bitalino", "--leads=-,ECG")])
def test_a_lead_is_never_assumed(frontend, leads, check, tmp_path):
    path = capture(tmp_path / "it's $HOME", frontend, "II")
    _, out, _ = check(path, "--frontend", frontend)
    words = last_command(out)
    assert (words[2], words[-1]) == (str(path), leads) and "two hands" in " ".join(out.split())


def test_a_terminal_is_asked_for_the_lead_even_if_the_board_names_one(tmp_path):
    path = capture(tmp_path / "board", "beatwise", "II")
    master, slave = os.openpty()
    os.write(master, b"chest\ni\n")
    command = [*BEATWISE, "check", path, "--frontend", "beatwise"]
    subprocess.run(command, stdin=slave, stdout=slave, stderr=subprocess.DEVNULL, timeout=60)
    out = b""
    while select.select([master], [], [], 0.2)[0]:
        out += os.read(master, 4096)
    os.close(master)
    os.close(slave)
    assert b"Where are the electrodes?" in out and last_command(out.decode())[-2:] == [
        "--leads",
        "I",
    ]


def test_a_file_is_replaced_only_with_force(check, tmp_path):
    path, config = capture(tmp_path / "board", "beatwise"), tmp_path / "a.toml"
    config.write_text("mine")
    status, out, err = check(path, "--frontend", "beatwise", "--save", config)
    assert (status, out, config.read_text()) == (2, "", "mine") and "--force" in err
    assert check(path, "--frontend", "beatwise", "--save", config, "--force")[0] == 0
    assert load_config(config) == {"source": str(path), "frontend": "beatwise"}
    assert check(path, "--frontend", "beatwise", "--save", path, "--force")[0] == 2


@pytest.mark.parametrize("flags", ["--frontend arduino", "--rate 5", "--leads I,I", "--baud 0"])
def test_a_wrong_option_is_refused_before_the_search(flags, check):
    status, out, err = check(*flags.split())
    assert (status, out) == (2, "") and flags.split()[0] in err


def test_a_command_keeps_zero_and_leaves_out_what_is_off():
    options = {"source": "-", "highpass": 0.0, "scale": -2.5, "invert": False, "trust_rate": True}
    words = "beatwise monitor - --highpass 0 --scale=-2.5 --trust-rate"
    assert command_line("monitor", options) == words
