"""A board of the test's own making on a real pseudo-terminal, and a monitor to watch it."""

import contextlib
import fcntl
import json
import os
import queue
import select
import struct
import subprocess
import termios
import threading
import time
import tty

import numpy as np

from beatwise.device.live.monitor import Monitor
from beatwise.device.sources.opening import open_source
from beatwise.device.sources.simulator import Simulator
from beatwise.kernels.samples import to_microvolts

from . import BEATWISE
from .ecg import synthetic_ecg

PATIENCE_S = 60


def ecg_uv(seconds, rate=250, leads=("II",)):
    return to_microvolts(synthetic_ecg(seconds, rate, leads)[0])


def lines(signal_uv):
    return "".join(",".join(f"{uv / 1000:.3f}" for uv in row) + "\n" for row in signal_uv).encode()


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


class Wire:
    """The board's end of a pseudo-terminal. With `link`, the port has a name that can come back."""

    def __init__(self, link=None):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        self.path = os.ttyname(self._slave)
        self._link = link
        if link:
            os.symlink(self.path, link)
            self.path = str(link)

    @property
    def speed(self):
        return termios.tcgetattr(self._slave)[5]

    def await_client(self):
        """pyserial flushes a port as the last step of opening it."""
        while True:
            assert select.select([self._master], [], [], PATIENCE_S)[0], "nobody opened the port"
            if os.read(self._master, 1024)[0] & termios.TIOCPKT_FLUSHREAD:
                return

    def send(self, data):
        while data:
            data = data[os.write(self._master, data) :]

    def pace(self, pieces, rate_hz):
        """Send one piece for each tick of a clock, catching up after any delay."""
        began, sent = time.monotonic(), 0
        while sent < len(pieces):
            time.sleep(0.004)
            due = int((time.monotonic() - began) * rate_hz)
            self.send(b"".join(pieces[sent:due]))
            sent = due

    def unplug(self):
        until(lambda: not select.select([self._slave], [], [], 0.05)[0])
        if self._link:
            os.unlink(self._link)
        os.close(self._slave)
        os.close(self._master)


class Keeper:
    """A sink that keeps everything."""

    def __init__(self):
        self.blocks, self.events, self.session = [], [], None

    def start(self, session):
        self.session = session

    def samples(self, start, block_uv):
        self.blocks.append(block_uv)

    def event(self, event):
        self.events.append(event)

    def close(self):
        pass

    @property
    def signal(self):
        return np.concatenate(self.blocks)

    def only(self, kind):
        return [event for event in self.events if event.event == kind]

    def said(self, words):
        return [event for event in self.only("status") if words in event.message]


class Watch(Keeper):
    """A monitor running on a thread. Leaving the block waits for its end and raises its error."""

    def __init__(self, source, *, sinks=(), model=None, duration=None, **settings):
        super().__init__()
        if isinstance(source, str):
            source = open_source(source, **{"wait": PATIENCE_S} | settings)
        self.monitor = Monitor(
            source, name="test", sinks=[self, *sinks], model=model, duration_s=duration
        )
        self._outcome = queue.Queue()
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self):
        try:
            self._outcome.put(self.monitor.run())
        except Exception as error:
            self._outcome.put(error)

    def wait(self):
        if error := self._outcome.get(timeout=PATIENCE_S):
            raise error
        return self

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.monitor.stop() if kind else self.wait()


@contextlib.contextmanager
def simulated(profile, signal_uv, rate_hz, speed=1.0):
    """The path of a simulator that runs in this process."""
    simulator = Simulator(profile, lambda: [signal_uv], rate_hz, speed)
    thread = threading.Thread(target=simulator.run, daemon=True)
    thread.start()
    try:
        yield simulator.path
    finally:
        simulator.stop()
        thread.join(PATIENCE_S)


@contextlib.contextmanager
def running(*arguments, **options):
    """The command in the background, killed on the way out."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen([*BEATWISE, *map(str, arguments)], **pipes) as process:
        guard = threading.Timer(2 * PATIENCE_S, process.kill)
        guard.start()
        try:
            yield process
        finally:
            guard.cancel()
            process.kill()


def json_lines(text, kind=None):
    events = map(json.loads, text.splitlines())
    return [event for event in events if kind in (None, event["event"])]
