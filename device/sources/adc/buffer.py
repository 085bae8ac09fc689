"""Buffered IIO capture: the kernel takes each sample, paced by a timer or by the chip."""

import errno
import os
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from beatwise.device.sources.rate_meter import RateMeter, differs
from beatwise.errors import BeatwiseError, InputError

from .settings import Settings
from .source import Records, read_available
from .sysfs import Device, ScanLayout, named, set_until_exit

# A power of two, because the kernel rounds its FIFO up to one and a full FIFO has to be noticed.
LENGTH = 16384
_STALL_S = 0.5
_MEASURE_S = 2.0
_TRIGGER = "trigger/current_trigger"


def find_trigger(settings: Settings) -> Path | None:
    """The timer trigger of that name, made now if it is not there and we are allowed to."""
    try:
        timers = settings.root / "sys/kernel/config/iio/triggers/hrtimer"
        (timers / Path(settings.trigger).name).mkdir()
    except OSError:
        pass
    triggers = named(settings.root, "trigger*")
    return next((path for path, name in triggers.items() if name == settings.trigger), None)


def needs_trigger(device: Device) -> bool:
    return device.first(_TRIGGER) is not None


class Buffer:
    def __init__(
        self, stack: ExitStack, device: Device, settings: Settings, trigger: Path | None
    ) -> None:
        self._device, self._rest, self._scans = device, b"", 0
        try:
            self._descriptor = os.open(device.node, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            raise InputError(
                f"{device.node} is in use: stop the other program (sudo systemctl stop beatwise)"
            ) from None
        stack.callback(os.close, self._descriptor)
        control = device.path / (device.first("buffer0") or "buffer")
        elements = device.path / (device.first("buffer0") or "scan_elements")
        # The node opens for one reader only, so a buffer that is on was left by a killed program.
        (control / "enable").write_text("0\n")

        names = [f"in_voltage{channel}" for channel in settings.channels]
        self.timestamped = (elements / "in_timestamp_en").exists()
        if self.timestamped:
            names.append("in_timestamp")
            set_until_exit(stack, device.path / "current_timestamp_clock", "monotonic")
        for switch in sorted(elements.glob("*_en")):
            if switch.name.removesuffix("_en") not in names:
                set_until_exit(stack, switch, 0)
        for name in names:
            set_until_exit(stack, elements / f"{name}_en", 1)
        self._layout = ScanLayout(
            [
                (
                    int((elements / f"{name}_index").read_text()),
                    (elements / f"{name}_type").read_text().strip(),
                )
                for name in names
            ]
        )

        if trigger:
            set_until_exit(stack, trigger / "sampling_frequency", round(settings.rate_hz))
            set_until_exit(stack, device.path / _TRIGGER, settings.trigger)
            self.rate_hz = float((trigger / "sampling_frequency").read_text())
        else:
            attribute = device.attribute(settings.channels[0], "sampling_frequency")
            if attribute is None:
                raise InputError(f"{device.name} states no rate: put mode=polled in the source")
            set_until_exit(stack, device.path / attribute, round(settings.rate_hz))
            self.rate_hz = float(device.get(attribute))
        set_until_exit(stack, control / "length", LENGTH)
        set_until_exit(stack, control / "enable", 1)
        self._start_ns = self._taken_ns = time.monotonic_ns()

    def take(self) -> Records:
        size = self._layout.size
        try:
            data = read_available(self._descriptor, LENGTH * size)
        except OSError:
            data = None
        if data is None:
            raise BeatwiseError(
                f"{self._device.node} has disappeared: check the ADC and its driver"
            )
        data = self._rest + data
        whole = len(data) - len(data) % size
        values, self._rest = self._layout.decode(data[:whole]), data[whole:]
        if self.timestamped:
            times_ns, values = values[:, -1], values[:, :-1]
        else:
            times_ns = self._count_time_ns(len(values))
        return np.column_stack([times_ns, np.zeros_like(times_ns), values])

    def measure_rate(self, first: Records) -> Records:
        """Time the chip's own clock against the host's. Returns `first` and the scans since."""
        meter, parts = RateMeter(), [first]
        until_ns = time.monotonic_ns() + _MEASURE_S * 1e9
        while time.monotonic_ns() < until_ns:
            time.sleep(0.005)
            parts.append(self.take())
            if len(parts[-1]):
                meter.add(len(parts[-1]), time.monotonic_ns() / 1e9)
        records, measured_hz = np.concatenate(parts), meter.rate_hz()
        if measured_hz and meter.span_s > _MEASURE_S / 2 and differs(measured_hz, self.rate_hz):
            measured_hz = round(measured_hz, 1)
            elapsed_ns = (records[:, 0] - self._start_ns) * (self.rate_hz / measured_hz)
            records[:, 0] = self._start_ns + np.rint(elapsed_ns).astype(np.int64)
            self.rate_hz = measured_hz
        return records

    def _count_time_ns(self, scans: int) -> Records:
        """Without timestamps, only the host's clock can tell how many scans were lost."""
        period_ns, now_ns = 1e9 / self.rate_hz, time.monotonic_ns()
        lost = round((now_ns - self._taken_ns) / period_ns) - scans
        if 0 < scans < LENGTH and lost > _STALL_S * self.rate_hz:
            self._scans += lost  # the chip had stopped, and these came after that
        elapsed_ns = np.rint((self._scans + np.arange(scans)) * period_ns).astype(np.int64)
        self._scans += scans
        if scans >= LENGTH:
            self._scans += max(1, lost)  # a full FIFO keeps the oldest
        if scans:
            self._taken_ns = now_ns
        return self._start_ns + elapsed_ns
