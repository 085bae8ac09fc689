import socket

import pytest

from beatwise.cli.monitor import command
from beatwise.device.config import KEYS, format_config, load_config
from beatwise.device.events import Beat, Verdict
from beatwise.device.live.watchdog import Watchdog
from beatwise.errors import InputError


def test_options_survive_writing_and_reading(tmp_path):
    options = {"source": 'a"b\\c\n\x7f é 🫀', "rate": 513.625, "web": True, "baud": 9600}
    path = tmp_path / "beatwise.toml"
    more = {"leads": ["I", "II"], "threshold": 0.7, "model": "m.tflite"}
    path.write_text(format_config(options | more), encoding="utf-8-sig")
    expected = {"leads": "I,II", "threshold": "0.7", "model": str(tmp_path / "m.tflite")}
    assert load_config(path) == options | expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"rate = 250", "version = 1"),
        (b"version = 2\nnew = 1", "upgrade Beatwise"),
        (b"version = 1\nweb-port = 1", "did you mean web_port"),
        (b"version = 1\n[xyz]\nrate = 1", "unknown key 'xyz'"),
        (b"version = 1\nrate = true", "rate must be a number"),
        (b"version = 1\nrate = nan", "rate must be a number"),
        (b'version = 1\nweb = "no"', "true or false"),
        (b"version = 1\nleads = [1]", "leads must be a list"),
        (b"version = 1\nsource = /dev/tty", "line 2"),
        (b"\xff\xfev", "UTF-8"),
        pytest.param(b"#" * 70000, "over 65536 bytes", id="huge"),
        pytest.param(b"a = " + b"[" * 5000, "not valid TOML", id="deep"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, message):
    (tmp_path / "c.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "c.toml")


def test_the_keys_are_the_options_of_monitor():
    assert set(KEYS) == {option.name for option in command.params} - {"config"}


def test_the_watchdog_is_fed_only_by_what_the_monitor_delivers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    monkeypatch.setenv("WATCHDOG_USEC", "20000000")
    now_s = [100.0]
    monkeypatch.setattr("time.monotonic", lambda: now_s[0])
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        watchdog = Watchdog()
        watchdog.start(None)
        watchdog.samples(0, None)
        watchdog.event(Verdict(1, "unreadable", None, None, True, "lead-off"))
        now_s[0] += 6
        watchdog.event(Beat(7, None))
        watchdog.close()
        heard = [systemd.recv(99, socket.MSG_DONTWAIT).decode() for _ in range(5)]
    status = "STATUS=unreadable (lead-off)"
    assert heard == ["READY=1", "WATCHDOG=1", status, "WATCHDOG=1", "STOPPING=1"]
    watchdog.close()  # systemd has gone, which is no error
