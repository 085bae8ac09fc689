"""The text of an ADC source, `BUS:DEVICE,key=value,...`, checked and with its defaults."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import get_profile
from beatwise.errors import InputError
from beatwise.kernels.findings import unknown_names

# The gain of each front end that is an analogue amplifier, and so can stand before a plain ADC.
AMPLIFIERS = {"ad8232": 1100.0}


@dataclass(frozen=True)
class Settings:
    bus: str
    device: str
    channels: tuple[int, ...]
    rate_hz: float = 250.0
    leads: tuple[str, ...] = ()
    frontend: str | None = None
    gain: float | None = None
    vref: float | None = None
    highpass: float = 0.0
    lead_off: tuple[int, ...] = ()
    gpiochip: int = 0
    mode: str | None = None
    trigger: str = "beatwise"
    root: Path = Path("/")
    drdy: int = 17
    reset: int | None = None

    def format(self, rate_hz: float, scale_known: bool) -> SignalFormat:
        leads = self.leads or tuple(unknown_names(len(self.channels)))
        return SignalFormat(rate_hz, leads, scale_known, self.highpass)


def _count(text: str) -> int:
    if not 0 <= int(text) < 1024:
        raise ValueError
    return int(text)


def _counts(text: str) -> tuple[int, ...]:
    counts = tuple(map(_count, text.split("+")))
    if len(set(counts)) < len(counts):
        raise ValueError
    return counts


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError
    return float(text)


def _mode(text: str) -> str:
    if text not in ("buffered", "polled"):
        raise ValueError
    return text


_KEYS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "channels": (_counts, "different numbers, such as 0 or 0+1", "iio spi"),
    "gain": (_positive, "a positive number", "iio spi"),
    "highpass": (_positive, "a corner in Hz", "iio spi"),
    "gpiochip": (_count, "the N of /dev/gpiochipN", "iio spi"),
    "vref": (_positive, "volts, such as 3.3", "iio"),
    "lead-off": (_counts, "GPIO numbers, such as 23+24", "iio"),
    "mode": (_mode, "buffered or polled", "iio"),
    "trigger": (str, "a name", "iio"),
    "root": (Path, "a folder", "iio"),
    "drdy": (_count, "a GPIO number", "spi"),
    "reset": (_count, "a GPIO number", "spi"),
}


def _options(bus: str, pairs: list[str]) -> dict[str, Any]:
    known = [key for key, (_, _, buses) in _KEYS.items() if bus in buses.split()]
    options = {}
    for pair in pairs:
        key, _, text = pair.strip().partition("=")
        if key not in known:
            raise InputError(f"an {bus}: source has no option {key!r}: use {', '.join(known)}")
        convert, expected, _ = _KEYS[key]
        try:
            options[key.replace("-", "_")] = convert(text)
        except ValueError:
            raise InputError(f"{key}={text!r} in the source is invalid: give {expected}") from None
    return options


def parse_settings(
    source: str, frontend: str | None, rate_hz: float | None, leads: Sequence[str] | None
) -> Settings:
    bus, _, rest = source.partition(":")
    if bus not in ("iio", "spi"):
        raise InputError(f"{source!r} is not an ADC: use iio:NAME or spi:BUS.CHIP")
    device, *pairs = rest.split(",")
    options = _options(bus, pairs)
    if frontend is not None:
        if bus == "spi":
            raise InputError("an spi: source is always an ADS1292R: leave out --frontend")
        frontend = frontend.lower()
        if frontend not in AMPLIFIERS:
            raise InputError(
                f"--frontend {frontend} is not an amplifier for an ADC: use "
                f"{' or '.join(AMPLIFIERS)}, or put gain=G,highpass=HZ in the source"
            )
        profile = get_profile(frontend)
        options = {"gain": AMPLIFIERS[frontend], "highpass": profile.highpass_hz} | options
        if len(options.get("channels", [0])) == 1:
            leads = leads or profile.leads
    count = len(leads) if leads else 1
    # Boards with an ADS1292R keep channel 1 for respiration.
    usual = tuple(range(count)) if bus == "iio" else (2,) if count == 1 else (1, 2)
    options.setdefault("channels", usual)
    if rate_hz is not None:
        options["rate_hz"] = rate_hz
    settings = Settings(bus, device, frontend=frontend, leads=tuple(leads or ()), **options)
    if leads and len(leads) != len(settings.channels):
        raise InputError(
            f"--leads names {len(leads)} for {len(settings.channels)} ADC channels: "
            "name one lead for each of channels= in the source"
        )
    settings.format(settings.rate_hz, True)
    return settings
