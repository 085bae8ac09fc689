"""The ADS1292R on spidev, read at each falling edge of its data-ready pin."""

import re
from contextlib import ExitStack

import numpy as np

from beatwise.errors import InputError, require

from .sample_grid import measure_rate_hz
from .sampler import ADS1292_GAINS, ADS1292_RATES_HZ
from .settings import Settings
from .source import AdcSource, Capture, SamplerProcess

_REFERENCE_MV = 2420


class SpiSource(AdcSource):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._gain = settings.gain or 6
        if not re.fullmatch(r"[0-9]+\.[0-9]+", settings.device):
            raise InputError("name the SPI bus and chip select, as in spi:0.0 for /dev/spidev0.0")
        for name, values, allowed in (
            ("--rate", [settings.rate_hz], ADS1292_RATES_HZ),
            ("gain", [self._gain], sorted(ADS1292_GAINS)),
            ("channels", settings.channels, (1, 2)),
        ):
            if not set(values) <= set(allowed):
                choices = ", ".join(map(str, allowed))
                raise InputError(
                    f"the ADS1292R does not support that {name}: choose from {choices}"
                )

    def _start(self, stack: ExitStack) -> Capture:
        require("periphery", "pi")
        settings, count = self._settings, len(self._settings.channels)
        job = {
            "spi": f"/dev/spidev{settings.device}",
            "gpiochip": f"/dev/gpiochip{settings.gpiochip}",
            "drdy": settings.drdy,
            "reset": settings.reset,
            "channels": settings.channels,
            "rate_hz": settings.rate_hz,
            "gain": self._gain,
        }
        sampler = SamplerProcess(job, count)
        stack.callback(sampler.close)
        cure = f"check that DRDY is wired to GPIO {settings.drdy} and that START is low"
        first = self._wait_for(sampler.take, int(settings.rate_hz / 2), cure)
        # The chip's own oscillator can be a per cent off, which would show in the heart rate.
        rate_hz = round(measure_rate_hz(first[:, 0], settings.rate_hz), 2)
        return Capture(
            settings.format(rate_hz, True),
            sampler.take,
            first,
            np.full(count, 2 * _REFERENCE_MV / self._gain / (2**24 - 1)),
            np.zeros(count),
            f"ADS1292R on {job['spi']}, measured",
        )
