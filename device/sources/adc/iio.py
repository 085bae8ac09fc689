"""Any voltage ADC with a Linux IIO driver: buffered where the driver can, else polled."""

import logging
from contextlib import ExitStack

import numpy as np

from beatwise.errors import InputError

from .buffer import Buffer, find_trigger, needs_trigger
from .source import AdcSource, Capture, SamplerProcess
from .sysfs import Device, set_until_exit

MAX_POLLED_HZ = 1000
_ADS1X15 = ("ads1015", "ads1115")
_MCP_BITS = {"mcp30": 10, "mcp32": 12}
# With an amplifier of unknown gain this makes the trace about the size of an ECG.
_GUESSED_GAIN = 1000
_log = logging.getLogger(__name__)


class IioSource(AdcSource):
    def _start(self, stack: ExitStack) -> Capture:
        try:
            return self._start_device(stack, Device(self._settings.root, self._settings.device))
        except PermissionError as error:
            raise InputError(
                f"no permission for {error.filename}: run as root, or as the service that "
                "`beatwise deploy` installs"
            ) from None

    def _start_device(self, stack: ExitStack, device: Device) -> Capture:
        settings = self._settings
        for channel in settings.channels:
            if not device.first(f"in_voltage{channel}_raw"):
                raise InputError(f"{device.name} has no channel {channel}: check channels=")
        if device.name in _ADS1X15:
            self._prepare_ads1x15(stack, device)
        # The ADS129x are ECG front ends, and their driver's scale includes the amplifier.
        gain = settings.gain or (1.0 if device.name.startswith("ads129") else None)
        scales = self._scales_mv(device)
        offsets = [device.number(channel, "offset") or 0.0 for channel in settings.channels]
        reader = self._buffer(stack, device) or self._poller(stack, device)
        buffer = reader if isinstance(reader, Buffer) else None
        first = self._wait_for(reader.take, 1, "check its wiring and power")
        if buffer and not buffer.timestamped:
            first = buffer.measure_rate(first)
        rate_hz = buffer.rate_hz if buffer else settings.rate_hz
        return Capture(
            settings.format(rate_hz, gain is not None and all(scales)),
            reader.take,
            first,
            np.array([scale or 1.0 for scale in scales]) / (gain or _GUESSED_GAIN),
            np.array(offsets),
            f"{device.name} {'buffered' if buffer else 'polled'}",
            buffer.timestamped if buffer else True,
        )

    def _scales_mv(self, device: Device) -> list[float | None]:
        """The Pi's overlay for the MCP3008 names no reference, so its driver knows no scale."""
        settings, bits = self._settings, _MCP_BITS.get(device.name[:5])
        if settings.vref:
            if bits is None:
                raise InputError(f"the {device.name} has its own reference: leave out vref=")
            return [1000 * settings.vref / 2**bits] * len(settings.channels)
        scales = [device.number(channel, "scale") for channel in settings.channels]
        if bits and settings.gain and not all(scales):
            raise InputError(
                f"the {device.name} driver does not know the voltage on VREF: put it in the "
                f"source, as in iio:{device.name},vref=3.3"
            )
        return scales

    def _prepare_ads1x15(self, stack: ExitStack, device: Device) -> None:
        settings = self._settings
        if len(settings.channels) > 1:
            raise InputError(f"the {device.name} converts one channel at a time: name one lead")
        channel = settings.channels[0]
        # A read fetches the latest conversion, and the chip's clock may be 10 % slow.
        attribute = device.attribute(channel, "sampling_frequency")
        listed = device.attribute(channel, "sampling_frequency_available")
        if attribute and listed:
            fastest_hz = max(map(int, device.get(listed).split()))
            if settings.rate_hz > 0.9 * fastest_hz:
                raise InputError(
                    f"the {device.name} would repeat samples: use a --rate of at most "
                    f"{0.9 * fastest_hz:g}"
                )
            if float(device.get(attribute)) < fastest_hz:
                try:
                    set_until_exit(stack, device.path / attribute, fastest_hz)
                except PermissionError:
                    if settings.rate_hz > 0.9 * float(device.get(attribute)):
                        raise
        # Full scale is 2^11 or 2^15 counts, and the two chips' scales do not overlap above 2.048 V.
        if settings.frontend == "ad8232" and device.number(channel, "scale") in (0.0625, 1.0):
            raise InputError(
                f"the {device.name} is set to 2.048 V, which clips an AD8232: add "
                "dtparam=cha_enable and dtparam=cha_gain=1 after its overlay, and reboot"
            )

    def _buffer(self, stack: ExitStack, device: Device) -> Buffer | None:
        settings = self._settings
        if settings.mode == "polled":
            return None
        trigger = None
        if not device.first("buffer0", "buffer"):
            if settings.mode is None:
                return None
            raise InputError(f"the {device.name} driver has no buffer: leave out mode=buffered")
        if needs_trigger(device) and not (trigger := find_trigger(settings)):
            cause = f"there is no IIO trigger named {settings.trigger}"
            cure = "run `sudo modprobe iio-trig-hrtimer`, then this as root"
            if settings.mode == "buffered":
                raise InputError(f"{cause}: {cure}")
            _log.warning("%s, so the ADC is polled; for a steadier clock %s", cause, cure)
            return None
        return Buffer(stack, device, settings, trigger)

    def _poller(self, stack: ExitStack, device: Device) -> SamplerProcess:
        settings = self._settings
        if settings.rate_hz > MAX_POLLED_HZ:
            raise InputError(f"a polled ADC works only up to {MAX_POLLED_HZ} Hz: lower --rate")
        paths = [str(device.path / f"in_voltage{channel}_raw") for channel in settings.channels]
        sampler = SamplerProcess({"paths": paths, "rate_hz": settings.rate_hz}, len(paths))
        stack.callback(sampler.close)
        return sampler
