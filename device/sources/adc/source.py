"""What all ADC sources share: records from a file descriptor become blocks on an even grid."""

import json
import os
import select
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.device.events import Event, Status
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.interface import Interrupted
from beatwise.errors import BeatwiseError, InputError, require
from beatwise.kernels.samples import LEAD_OFF, Samples, to_microvolts

from .sample_grid import SampleGrid
from .settings import Settings

Records = NDArray[np.int64]
"""One row a conversion: monotonic time in ns, lead-off bits by channel, then each count."""

OPEN_TIMEOUT_S = 20.0
_BLOCK_S = 0.04
_SILENCE_NS = 10**9
_FIRST_REPORT_S, _REPORT_S = 10, 600


def read_available(descriptor: int, limit: int) -> bytes | None:
    """Up to `limit` bytes, without waiting; None if the other end has gone."""
    if not select.select([descriptor], [], [], 0)[0]:
        return b""
    return os.read(descriptor, limit) or None


class SamplerProcess:
    """The parent's end of sampler.py."""

    def __init__(self, job: dict[str, Any], channels: int) -> None:
        self._columns = 2 + channels
        self._process = subprocess.Popen(
            [sys.executable, str(Path(__file__).with_name("sampler.py")), json.dumps(job)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the monitor, which then closes this
        )

    def take(self) -> Records:
        assert self._process.stdout and self._process.stderr
        # Each record is one atomic write, so the pipe never holds part of one.
        data = read_available(self._process.stdout.fileno(), 8 * self._columns * 4096)
        if data is None:
            said = self._process.stderr.read().decode(errors="replace").strip()
            raise BeatwiseError(
                said.rpartition("\n")[2]
                or "the ADC's sampling process was stopped: check the free memory, and start again"
            )
        return np.frombuffer(data, np.int64).reshape(-1, self._columns)

    def close(self) -> None:
        with self._process:
            self._process.terminate()
            try:
                self._process.wait(2)
            except subprocess.TimeoutExpired:
                self._process.kill()


@dataclass(frozen=True)
class Capture:
    """A running converter. `first` holds what was taken from it while it was being opened."""

    format: SignalFormat
    take: Callable[[], Records]
    first: Records
    mv_per_count: NDArray[np.float64]
    offset: NDArray[np.float64]
    description: str
    timestamped: bool = True


class AdcSource:
    """A Source. A subclass starts the converter, and leaves its undoing on the stack."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._stack = ExitStack()
        self._pending: deque[Samples | Event] = deque()
        self._report_s = _FIRST_REPORT_S
        self._interrupted = False
        self.stalled = False

    def expected_format(self) -> SignalFormat:
        """As far as it is known before `open`."""
        settings = self._settings
        # A chip that is not named may be an ECG front end, which knows its own gain.
        plain = settings.bus == "iio" and settings.device.startswith(("ads10", "ads11", "mcp"))
        return settings.format(settings.rate_hz, settings.gain is not None or not plain)

    def interrupt(self) -> None:
        """End as if the signal had. Safe in a signal handler."""
        self._interrupted = True

    def _wait_for(self, take: Callable[[], Records], count: int, cure: str) -> Records:
        records = take()
        deadline = time.monotonic() + OPEN_TIMEOUT_S
        while len(records) < count:
            if self._interrupted:
                raise Interrupted
            if time.monotonic() > deadline:
                raise BeatwiseError(f"the ADC gave no samples for {OPEN_TIMEOUT_S:g} s: {cure}")
            time.sleep(0.005)
            records = np.concatenate([records, take()])
        return records

    def _start(self, stack: ExitStack) -> Capture:
        raise NotImplementedError

    def open(self) -> SignalFormat:
        with ExitStack() as stack:
            self._pins = [self._open_pin(stack, pin) for pin in self._settings.lead_off]
            self._capture = capture = self._start(stack)
            self._stack = stack.pop_all()
        signal = capture.format
        self._grid = SampleGrid(signal.rate_hz, len(signal.leads), int(capture.first[0, 0]))
        self._pending.append(Status(0.0, f"{capture.description} at {signal.rate_hz:g} Hz"))
        self._pending.append(self._place(capture.first))
        return signal

    def read(self) -> Samples | Event | None:
        if self._pending:
            return self._pending.popleft()
        if self._interrupted:
            return None
        time.sleep(_BLOCK_S)
        # Read the clock first: were this thread held up after `take`, samples would wait unseen.
        now_ns = time.monotonic_ns()
        records = self._capture.take()
        self.stalled = not len(records)
        if self.stalled:
            return self._grid.skip_to(now_ns - self._behind_ns - _SILENCE_NS)
        block = self._place(records)
        if self._grid.samples >= self._report_s * self._capture.format.rate_hz:
            self._report_s += _REPORT_S
            if self._capture.timestamped:
                self._pending.append(self._timing())
        return block

    def close(self) -> None:
        self._stack.close()

    def _open_pin(self, stack: ExitStack, pin: int) -> Any:
        chip = f"/dev/gpiochip{self._settings.gpiochip}"
        try:
            return stack.enter_context(require("periphery", "pi").GPIO(chip, pin, "in"))
        except OSError as error:
            raise InputError(
                f"cannot read lead-off from line {pin} of {chip} ({error.strerror}): check the "
                "number, and that you are in the group gpio"
            ) from None

    def _place(self, records: Records) -> Samples:
        capture = self._capture
        # Times that are counted rather than read drift away from the host's clock.
        self._behind_ns = time.monotonic_ns() - int(records[-1, 0])
        block = to_microvolts((records[:, 2:] + capture.offset) * capture.mv_per_count)
        block[records[:, 1:2] >> np.arange(block.shape[1]) & 1 == 1] = LEAD_OFF
        if any(pin.read() for pin in self._pins):
            block[:] = LEAD_OFF
        return self._grid.place(records[:, 0], block)

    def _timing(self) -> Status:
        grid = self._grid
        jitter = grid.jitter_ms()
        return Status(
            0.0,
            f"ADC jitter: median {jitter['p50']:.2f} ms, 99th percentile {jitter['p99']:.2f} ms; "
            f"{grid.missed} of {grid.samples} samples missed",
            {"jitter_ms": jitter, "missed": grid.missed, "samples": grid.samples},
        )
