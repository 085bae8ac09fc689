"""beatwise simulate"""

import logging
from functools import partial
from typing import Any

import click

from beatwise.device.demo import simulated_ecg
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.faults import FAULTS, NO_FAULT
from beatwise.device.sources.frontends import Profile, get_profile
from beatwise.device.sources.frontends.variants import as_variant
from beatwise.device.sources.playlist import Signal, fit, repeated
from beatwise.device.sources.simulator import Simulator
from beatwise.errors import InputError
from beatwise.kernels.samples import LEADS

from . import frontend_options, options
from .command_line import command_line
from .running import stopped_by_signals

_log = logging.getLogger(__name__)


def _board(frontend: str, variant: str | None) -> Profile:
    profile = get_profile(frontend)
    return profile if variant is None else as_variant(profile, variant)


def _monitor_options(path: str, profile: Profile, speed: float) -> dict[str, Any]:
    usual = _board(profile.name, profile.variant)
    chosen: dict[str, Any] = {"source": path, "frontend": profile.name}
    if profile.protocol != "frame":
        if profile.rate_hz != usual.rate_hz or (profile.clock == "guess" and speed != 1):
            chosen["rate"] = profile.rate_hz
        if profile.wiring != usual.wiring:
            chosen["leads"] = profile.wiring
        if not usual.scale_known:
            chosen["scale"] = f"{profile.uv_per_count:.6g}"
    return chosen | {"trust_rate": speed != 1}


@click.command(
    epilog="\b\nFaults:\n"
    + "\n".join(f"  {name:<10}{fault.description}" for name, fault in FAULTS.items())
)
@click.argument("file", required=False)
@frontend_options.frontend
@click.option(
    "--variant",
    metavar="NAME",
    help="The ADC that reads an AD8232 (uno, esp32, pico), or a ProtoCentral sketch (first, "
    "current).",
)
@click.option(
    "--speed",
    type=float,
    default=1.0,
    metavar="X",
    help="Play this many times as fast. Default: 1.",
)
@click.option("--infarct", is_flag=True, help="Give the simulated ECG an infarct pattern.")
@click.option(
    "--fault",
    type=click.Choice(list(FAULTS)),
    metavar="NAME",
    help="Play one of the faults below, to try `beatwise check`.",
)
@click.option("--loop", is_flag=True, help="Play FILE again and again.")
@click.option("--leads", metavar="I,II", help="The leads to play, or the names of FILE's columns.")
@click.option(
    "--rate", type=float, metavar="HZ", help="FILE's sample rate, if it does not state one."
)
@click.option("--units", type=options.Units(), help="FILE's unit, if it does not state one.")
def command(
    file: str | None,
    infarct: bool,
    fault: str | None,
    frontend: str | None,
    variant: str | None,
    speed: float,
    loop: bool,
    leads: str | None,
    rate: float | None,
    units: str | None,
) -> None:
    """Imitate an ECG board on a virtual serial port, and print the port's name.

    Playing starts when a program opens the port, and ends with FILE. Without FILE, a simulated ECG
    plays until Ctrl-C. The port is a pseudo-terminal, or on Windows a local socket.

    \b
    Example:
      beatwise simulate record.hea --frontend cyton --leads I,II
      beatwise simulate --frontend ad8232 --fault hum
    """
    profile = _board(frontend or "ascii", variant)
    names = [name.strip() for name in leads.split(",")] if leads else None
    if file is not None and infarct:
        raise InputError("--infarct works only with the simulated ECG: leave out --infarct or FILE")
    if file is None:
        played = profile.override(leads=names)
        format = SignalFormat(rate or profile.rate_hz or 500, played.leads or LEADS)
        signal: Signal = partial(simulated_ecg, None, format.rate_hz, format.leads, infarct=infarct)
        signal()  # refuses unknown leads now, not when a client comes
        notes = [f"This is a simulated ECG, with{'' if infarct else 'out'} an infarct pattern."]
    else:
        from beatwise.device.files import open_recording

        try:
            recording = open_recording(file, rate=rate, leads=names, units=units)
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
        format, signal, notes = recording.format, recording.blocks, list(recording.notes)
        if not format.scale_known:
            notes.append("FILE's scale is unknown, so do not trust a verdict on what is played.")
    if names:
        profile = profile.override(leads=format.leads)
    profile, signal = fit(profile, format, signal)
    wrong = FAULTS[fault] if fault else NO_FAULT
    signal = repeated(signal) if loop else signal
    simulator = Simulator(profile, signal, format.rate_hz, speed, wrong)
    reading = _monitor_options(simulator.path, profile, speed)
    if fault:
        notes.append(f"It has a fault: {wrong.description}.")
        named = reading | {"leads": None if profile.protocol == "frame" else profile.wiring}
        notes.append(f"Find it with: {command_line('check', named)}")
    with stopped_by_signals(simulator.stop):
        click.echo(simulator.path)
        for note in [*notes, f"Read it with: {command_line('monitor', reading)}"]:
            _log.info("%s", note)
        simulator.run()
