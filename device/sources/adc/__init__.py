"""Converters wired to a Linux board's own pins: `iio:...` and `spi:...` sources."""

from collections.abc import Sequence

from beatwise.device.sources.interface import Source

__all__ = ["is_adc", "open_adc"]


def is_adc(source: str) -> bool:
    return source.startswith(("iio:", "spi:"))


def open_adc(
    source: str,
    *,
    frontend: str | None = None,
    rate: float | None = None,
    leads: Sequence[str] | None = None,
) -> Source:
    """Check a source such as `iio:ads1115,channels=0`. The hardware is touched on `.open()`."""
    from .iio import IioSource
    from .settings import parse_settings
    from .spi import SpiSource

    settings = parse_settings(source, frontend, rate, leads)
    return IioSource(settings) if settings.bus == "iio" else SpiSource(settings)
