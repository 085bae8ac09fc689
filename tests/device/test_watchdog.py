"""What systemd hears from a running monitor."""

import contextlib
import itertools
import socket
import threading
import time

import pytest

from beatwise.device.live import silence
from beatwise.device.live.on_verdict import OnVerdict
from beatwise.device.live.watchdog import Watchdog
from beatwise.device.sources.blocks import BlockSource
from beatwise.device.sources.frontends import get_profile
from support.live import PATIENCE_S, Keeper, Watch, Wire, ecg_uv, lines, until


class Systemd:
    def __init__(self, channel):
        self._channel, self._feeds = channel, 0

    @property
    def feeds(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self._feeds += self._channel.recv(99, socket.MSG_DONTWAIT) == b"WATCHDOG=1"
        return self._feeds

    def is_fed(self):
        before = self.feeds
        return until(lambda: self.feeds > before + 3)

    def starves(self, watch):
        """For a second in which the monitor goes on delivering. One feed may be on its way."""
        before, delivered = self.feeds, len(watch.blocks)
        time.sleep(1)
        until(lambda: len(watch.blocks) > delivered + 3)
        return self.feeds <= before + 2


@pytest.fixture
def systemd(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    monkeypatch.setenv("WATCHDOG_USEC", "200000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.bind("notify")
        yield Systemd(channel)


@contextlib.contextmanager
def monitoring(flowing, *sinks):
    def blocks():
        for block in itertools.cycle(ecg_uv(10).reshape(-1, 5, 1)):
            time.sleep(0.02)
            flowing.wait(PATIENCE_S)
            yield block

    profile = get_profile("ascii").override(rate=250, leads=["II"], units="uV")
    flowing.set()
    with Watch(BlockSource(blocks(), profile), sinks=[Watchdog(), *sinks]) as watch:
        yield watch
        watch.monitor.stop()


def test_the_gap_that_is_made_up_for_a_hung_source_feeds_nothing(systemd, monkeypatch):
    monkeypatch.setattr(silence, "SILENCE_S", 0.1)
    flowing = threading.Event()
    with monitoring(flowing) as watch:
        assert systemd.is_fed()
        flowing.clear()
        assert systemd.starves(watch)
        flowing.set()
        assert systemd.is_fed()


def test_a_hung_sink_stops_the_feeding(systemd):
    working, sink = threading.Event(), Keeper()
    sink.samples = lambda *_: working.wait(PATIENCE_S)
    with monitoring(threading.Event(), sink) as watch:
        assert systemd.starves(watch)
        working.set()
        assert systemd.is_fed()


def test_a_slow_hook_is_no_hang(systemd, tmp_path):
    hook = OnVerdict("touch began; until [ -e go ]; do sleep 0.1; done", PATIENCE_S * 2)
    with monitoring(threading.Event(), hook):
        until((tmp_path / "began").exists)
        assert systemd.is_fed()
        (tmp_path / "go").touch()


def test_a_silent_port_starves_it_but_a_pulled_cable_does_not(systemd, tmp_path):
    wire = Wire(tmp_path / "port")
    with Watch(wire.path, sinks=[Watchdog()], rate=250, leads=["II"]) as watch:
        wire.await_client()
        wire.send(b"\n" + lines(ecg_uv(6)))
        until(lambda: watch.said("no samples are coming"))
        assert systemd.starves(watch)
        wire.unplug()
        assert systemd.is_fed()
        watch.monitor.stop()
