"""beatwise demo"""

import contextlib
import threading
import time
from collections.abc import Iterator

import click
import numpy as np

from beatwise.device.demo import simulated_ecg
from beatwise.device.events import Event, Status
from beatwise.device.live.monitor import Monitor
from beatwise.device.live.sink import Sink
from beatwise.device.sources.frontends import get_profile
from beatwise.device.sources.interface import Interrupted
from beatwise.device.sources.serial.source import SerialSource
from beatwise.device.sources.simulator import MAX_SPEED, Simulator
from beatwise.kernels.samples import LEAD_OFF, LEADS, Samples

from . import options
from .running import Display, stopped_by_signals

_RATE_HZ = 500
_PIECES_A_SECOND = 20
_OFF_S, _RISE_S, _END_S = (8, 10), (78, 103), 165
# Nobody watches a pipe, so it need not wait for real time.
_PIPED_SPEED = 60
# From each second: how fast it is played, and what is said.
_SCRIPT = (
    (0, 1, "simulated ECG: the average of recordings labelled normal"),
    (_OFF_S[0], 1, "simulated ECG: the electrodes come off"),
    (_OFF_S[1], 10, "simulated ECG: fast forward, while the ST reference is learned"),
    (_RISE_S[0], 1, "simulated ECG: the ST segments move, as when an artery closes"),
    (130, 10, "simulated ECG: fast forward to the end"),
)
_NEXT = """
That was a simulated ECG with a simulated ST episode, not a person's recording.
To use a real ECG board, plug it in and run:
  beatwise check"""


def _script(endless: bool) -> list[tuple[int, int, str]]:
    return list(_SCRIPT[:-1] if endless else _SCRIPT)


def _signal(endless: bool, watched: bool) -> Iterator[Samples]:
    """It keeps its own time, because the speed changes on the way."""
    due_s, seconds = time.monotonic(), None if endless else _END_S
    for second, block_uv in enumerate(simulated_ecg(seconds, _RATE_HZ, st_rise_s=_RISE_S)):
        if _OFF_S[0] <= second < _OFF_S[1]:
            block_uv[:] = LEAD_OFF
        speed = [speed for from_s, speed, _ in _script(endless) if from_s <= second][-1]
        pieces = np.split(block_uv, _PIECES_A_SECOND) if watched else [block_uv]
        for piece in pieces:
            due_s += len(piece) / _RATE_HZ / (speed if watched else _PIPED_SPEED)
            time.sleep(max(0.0, due_s - time.monotonic()))
            yield piece


class _Narrated(SerialSource):
    """Says what is being played, as its first sample comes off the wire."""

    def __init__(self, path: str, endless: bool) -> None:
        super().__init__(path, get_profile("beatwise"), trust_rate=True, wait_s=60)
        self._script = _script(endless)
        self._samples = 0

    def read(self) -> Samples | Event | None:
        if self._script and self._samples >= self._script[0][0] * _RATE_HZ:
            return Status(0.0, self._script.pop(0)[2])
        item = super().read()
        if isinstance(item, np.ndarray):
            self._samples += len(item)
        return item


@contextlib.contextmanager
def _played(endless: bool, watched: bool) -> Iterator[str]:
    profile = get_profile("beatwise").override(rate=_RATE_HZ, leads=LEADS)
    simulator = Simulator(profile, lambda: _signal(endless, watched), _RATE_HZ, MAX_SPEED)
    thread = threading.Thread(target=simulator.run, name="simulator", daemon=True)
    thread.start()
    try:
        yield simulator.path
    finally:
        simulator.stop()
        thread.join()


@click.command()
@options.model
@options.backend
@click.option("--jsonl", is_flag=True, help="Print each event as a line of JSON.")
@click.option("--web", is_flag=True, help="Serve a live view for a browser, until Ctrl-C.")
@click.option(
    "--web-port",
    type=click.IntRange(0, 65535),
    default=8765,
    metavar="N",
    help="The port for --web. Default: 8765.",
)
def command(model: str | None, backend: str | None, jsonl: bool, web: bool, web_port: int) -> None:
    """Watch Beatwise analyse a simulated ECG.

    It shows a normal ECG, a loose electrode, and then an ST change. This takes about a minute.

    \b
    Example:
      beatwise demo --web
    """
    notes = ["A simulated ECG: first without an infarct pattern, then with an ST episode."]
    sinks: list[Sink] = []
    if web:
        from beatwise.device.views.web import WebView

        sinks.append(view := WebView(port=web_port))
        notes.append(f"Live view: {view.url}")
    display = Display(jsonl, notes)
    with _played(web, web or display.sink is not display.printer) as path:
        monitor = Monitor(
            _Narrated(path, web),
            name="simulated ECG",
            sinks=[*sinks, display.sink],
            model=model,
            backend=backend,
        )
        with stopped_by_signals(monitor.stop), contextlib.suppress(Interrupted):
            display.show(monitor.events())
    click.echo(_NEXT, err=jsonl)
