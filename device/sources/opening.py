"""From a source's name and options to the source."""

from collections.abc import Sequence

from beatwise.errors import InputError

from .adc import is_adc, open_adc
from .frontends import get_profile
from .interface import Source
from .serial.source import WAIT_S, SerialSource


def open_source(
    name: str,
    *,
    frontend: str | None = None,
    rate: float | None = None,
    leads: Sequence[str] | None = None,
    units: str | None = None,
    scale: float | None = None,
    highpass: float | None = None,
    baud: int | None = None,
    trust_rate: bool = False,
    wait: float = WAIT_S,
) -> Source:
    """The source that `beatwise monitor` would read. Nothing is touched before its `open`."""
    if is_adc(name):
        if (units, scale, highpass, baud) != (None,) * 4:
            raise InputError(
                "--units, --scale, --highpass and --baud are for serial front ends: "
                "give an ADC's settings after its name, as docs/adc.md shows"
            )
        return open_adc(name, frontend=frontend, rate=rate, leads=leads)
    profile = get_profile(frontend or "ascii").override(
        baud=baud, rate=rate, leads=leads, units=units, scale=scale, highpass=highpass
    )
    return SerialSource(name, profile, trust_rate=trust_rate, wait_s=wait)
