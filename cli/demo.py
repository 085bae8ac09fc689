"""beatwise demo"""

import contextlib
import itertools
import threading
from collections.abc import Iterable, Iterator

import click
import numpy as np

from beatwise.device.demo import simulated_ecg
from beatwise.device.events import Event, Status
from beatwise.device.live.monitor import Monitor
from beatwise.device.sources.frontends import get_profile
from beatwise.device.sources.interface import Interrupted
from beatwise.device.sources.serial.source import SerialSource
from beatwise.device.sources.simulator import Simulator
from beatwise.kernels.samples import LEAD_OFF, LEADS, Samples

from . import options
from .running import Display, stopped_by_signals

_RATE_HZ = 500
_FIRST_S, _BETWEEN_S, _SECOND_S = 10, 2, 11
# Nobody watches a pipe, so it need not wait for real time.
_PIPED_SPEED = 8
_SCRIPT = (
    (0, "simulated ECG: the average of recordings labelled normal"),
    (_FIRST_S, "simulated ECG: the electrodes come off"),
    (_FIRST_S + _BETWEEN_S, "simulated ECG: the average of recordings labelled infarct"),
)
_NEXT = """
That was a simulated ECG, read from a pseudo-terminal; the summary averages its
two halves. To read a real front end, find its port and name the board:
  beatwise ports
  beatwise monitor /dev/ttyUSB0 --frontend ad8232 --leads II"""


def _signal() -> Iterable[Samples]:
    return itertools.chain(
        simulated_ecg(_FIRST_S, _RATE_HZ, bpm=68),
        [np.full((_BETWEEN_S * _RATE_HZ, len(LEADS)), LEAD_OFF, np.int32)],
        simulated_ecg(_SECOND_S, _RATE_HZ, infarct=True, bpm=78, seed=1),
    )


class _Narrated(SerialSource):
    """Says what is being played, as its first sample comes off the wire."""

    def __init__(self, path: str) -> None:
        super().__init__(path, get_profile("beatwise"), trust_rate=True, wait_s=60)
        self._script = list(_SCRIPT)
        self._samples = 0

    def read(self) -> Samples | Event | None:
        if self._script and self._samples >= self._script[0][0] * _RATE_HZ:
            return Status(0.0, self._script.pop(0)[1])
        item = super().read()
        if isinstance(item, np.ndarray):
            self._samples += len(item)
        return item


@contextlib.contextmanager
def _played(speed: float) -> Iterator[str]:
    profile = get_profile("beatwise").override(rate=_RATE_HZ, leads=LEADS)
    simulator = Simulator(profile, _signal, _RATE_HZ, speed)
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
def command(model: str | None, backend: str | None, jsonl: bool) -> None:
    """Stream a simulated ECG through the serial path and a model: first without an infarct
    pattern, then with one. It takes under half a minute.

    \b
    Example:
      beatwise demo --model lead-ii
    """
    display = Display(jsonl, ["A simulated ECG: first without, then with an infarct pattern."])
    with _played(_PIPED_SPEED if display.sink is display.printer else 1) as path:
        monitor = Monitor(
            _Narrated(path),
            name="simulated ECG",
            sinks=[display.sink],
            model=model,
            backend=backend,
        )
        with stopped_by_signals(monitor.stop), contextlib.suppress(Interrupted):
            display.show(monitor.events())
    click.echo(_NEXT, err=jsonl)
