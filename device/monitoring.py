"""The live monitor, for Python programs."""

import os
from collections.abc import Generator, Iterable, Sequence

from numpy.typing import ArrayLike

from beatwise.device.analysis import Analysis
from beatwise.device.events import Event
from beatwise.device.model import Model
from beatwise.device.options import ReadingOptions
from beatwise.device.recorder import Recorder
from beatwise.device.sources.blocks import BlockSource
from beatwise.device.sources.frontends import get_profile
from beatwise.device.sources.opening import open_source
from beatwise.errors import InputError

from .live.monitor import Monitor
from .live.sink import Sink


def monitor(
    source: str | os.PathLike[str] | Iterable[ArrayLike],
    *,
    frontend: str | None = None,
    rate: float | None = None,
    leads: Sequence[str] | None = None,
    units: str | None = None,
    scale: float | None = None,
    highpass: float | None = None,
    baud: int | None = None,
    trust_rate: bool = False,
    model: str | os.PathLike[str] | Model | None = None,
    backend: str | None = None,
    threshold: float | str | None = None,
    duration: float | None = None,
    record: str | os.PathLike[str] | None = None,
    record_limit: float | None = None,
    invert: bool = False,
    trust_setup: bool = False,
    sex: str | None = None,
    age: float | None = None,
    reference: Analysis | None = None,
) -> Generator[Event, None, None]:
    """Yield live events, ending with a Summary. The options are those of `beatwise monitor`.

    `source` is what that command takes, or any iterable of samples or of blocks shaped
    (samples, leads), in `units` (mV by default) and with NaN for what is missing. It is read on
    another thread, so the time that the caller spends on an event loses no samples.
    `reference` is the result of analysing the earlier recording.
    """
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        opened = open_source(
            name,
            frontend=frontend,
            rate=rate,
            leads=leads,
            units=units,
            scale=scale,
            highpass=highpass,
            baud=baud,
            trust_rate=trust_rate,
        )
    elif leads is None or frontend or baud:
        raise InputError("a source of your own needs rate= and leads=, and no frontend= or baud=")
    else:
        units = units or ("mV" if scale is None else None)
        profile = get_profile("ascii").override(
            rate=rate, leads=leads, units=units, scale=scale, highpass=highpass
        )
        name, opened = "a Python source", BlockSource(source, profile)
    sinks: list[Sink] = []
    if record is not None:
        sinks.append(Recorder(record, limit_mb=record_limit))
    return Monitor(
        opened,
        name=getattr(opened, "name", name),
        sinks=sinks,
        model=model,
        backend=backend,
        threshold=threshold,
        duration_s=duration,
        invert=invert,
        options=ReadingOptions(trust_setup, sex, age, reference),
    ).events()
