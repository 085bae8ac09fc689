"""beatwise check"""

import logging
import shutil
import sys
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from beatwise.device.checkup.judging import Result, judge, no_data
from beatwise.device.checkup.observation import WATCH_S, Observation, observe
from beatwise.device.config import format_config
from beatwise.device.events import DISCLAIMER
from beatwise.device.files.outputs import check_output, write_output
from beatwise.device.formatting import count, printable
from beatwise.device.reasons import PLACEMENTS
from beatwise.device.sources.adc import is_adc
from beatwise.device.sources.frontends import PROFILES, get_profile
from beatwise.device.sources.frontends.profile import UNUSED
from beatwise.device.sources.opening import open_source
from beatwise.device.sources.serial.discovery import identify, likeliest, search
from beatwise.device.sources.serial.link import make_link
from beatwise.errors import BeatwiseError, InputError
from beatwise.kernels.samples import LEADS

from . import options
from .command_line import command_line

_MARKS = {"ok": ("ok", "green"), "fix": ("FIX", "red"), "unknown": ("?", "yellow")}
_PLACES = {
    "I": "on the two hands or arms, or below the two collarbones",
    "II": "right arm and left leg, or right collarbone and left lower ribs",
    "ECG": "a chest strap, or anywhere else (no pattern verdict)",
}

_log = logging.getLogger(__name__)


def _is_port(source: str) -> bool:
    return not is_adc(source) and make_link(source, 0).kind != "stream"


def _found(source: str | None, settings: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The source and its settings, with what the user has left out."""
    frontend, baud = settings["frontend"], settings["baud"]
    if source is None:
        source, finding = search(baud)
    elif not _is_port(source) or (frontend and (baud or source.startswith("socket://"))):
        return source, settings
    else:
        finding = identify(source, baud)
    # A board that sends counts has no --units.
    in_units = settings["units"] and "ascii" in finding.frontends
    profile = get_profile(frontend or ("ascii" if in_units else likeliest(finding.frontends)))
    name = profile.name
    if all(get_profile(heard).protocol != profile.protocol for heard in finding.frontends):
        raise BeatwiseError(
            f"the data on {source} does not match the front end {name}: leave out --frontend, or "
            f"give --frontend {' or '.join(finding.frontends)}"
        )
    doubt = " If that is not your board, give --frontend." * (len(finding.frontends) > 1)
    _log.info("Found %s on %s at %d baud.%s", name, source, finding.baud, "" if frontend else doubt)
    usual = finding.baud == profile.baud
    return source, settings | {"frontend": name, "baud": None if usual else finding.baud}


def _ask_lead() -> str:
    click.echo("Where are the electrodes?")
    for lead, place in _PLACES.items():
        click.echo(f"  {lead:<4} {place}")
    choices = click.Choice(list(_PLACES), case_sensitive=False)
    return str(click.prompt("Type I, II or ECG", type=choices, show_choices=False))


def _place(seen: Observation, source: str, settings: dict[str, Any]) -> tuple[Observation, bool]:
    """Names the lead of a single channel in `settings` too. False if it is still not known."""
    if settings["leads"] or seen.events or len(seen.format.leads) > 1:
        return seen, True
    wiring = () if is_adc(source) else get_profile(settings["frontend"] or "ascii").wiring
    asked = sys.stdin.isatty() and sys.stdout.isatty()
    if not asked and not is_adc(source) and not wiring and seen.format.leads[0] in LEADS:
        _log.info("The board names its lead. If that is wrong, give --leads: %s.", PLACEMENTS)
        return seen, True
    lead = _ask_lead() if asked else "ECG"
    settings["leads"] = [UNUSED] * wiring.count(UNUSED) + [lead]
    return replace(seen, format=replace(seen.format, leads=(lead,))), asked


def _say(text: str, head: str = "", indent: int = 0) -> None:
    width = max(40, min(shutil.get_terminal_size().columns - 1, 100)) - indent
    rows = textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)
    click.echo(head + f"\n{' ' * indent}".join(rows))


def _show(result: Result) -> int:
    """Returns how many lines are to be fixed."""
    click.echo()
    if alert := result.alert:
        _say(f"{alert.title}. {alert.detail} {alert.advice}")
        click.echo()
    for name, line in result.lines.items():
        mark, colour = _MARKS[line.state]
        _say(line.text, f"{click.style(f'{mark:<4}', fg=colour)}{name:<12}", 16)
    return sum(line.state == "fix" for line in result.lines.values())


@click.command()
@click.argument("source", required=False)
@click.option(
    "--frontend", metavar="NAME", help=f"The board: {', '.join(PROFILES)}. Default: detect it."
)
@options.leads
@options.rate
@options.units
@options.scale
@options.highpass
@click.option("--baud", type=int, metavar="N", help="Default: detect it.")
@click.option("--invert", is_flag=True, help="Invert a signal that is upside down.")
@click.option("--trust-rate", is_flag=True, help="Do not measure the sample rate.")
@click.option("--trust-setup", is_flag=True, help="Do not check the passband and the polarity.")
@click.option(
    "--save",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="If there is nothing to fix, save the settings for `beatwise monitor --config FILE`.",
)
@click.option(
    "--force", is_flag=True, help="Let --save overwrite a file, and save even with faults."
)
def command(
    source: str | None,
    save: Path | None,
    force: bool,
    invert: bool,
    trust_setup: bool,
    **settings: Any,
) -> None:
    """Find an ECG board, check its signal for 15 s, and say what to fix.

    It ends with the `monitor` command for your board. The exit status is 1 if there is something to
    fix.

    SOURCE is the same as for `monitor`. Without it, all serial ports are tried. Nothing is sent to
    a port until a board is detected on it, but an Arduino restarts when its port is opened.

    Use --leads to say where the electrodes are: I for two hands, II for right arm to left leg, and
    ECG for a chest strap or any other place.

    \b
    Example:
      beatwise check --leads I --save beatwise.toml
    """
    if save is not None:
        check_output(save, [Path(source)] if source else [], force)
    # Wrong options are refused now, and not after the search.
    open_source(source or "-", **settings)
    _log.info("%s", DISCLAIMER)
    try:
        source, settings = _found(source, settings)
        opened = open_source(source, **settings)
        _log.info("Watching for %d s. Sit still, and do not talk.", WATCH_S)
        timed = not settings["trust_rate"] and (is_adc(source) or _is_port(source))
        seen = observe(opened, timed)
    except BeatwiseError as error:
        _show(no_data(str(error)))
        raise click.exceptions.Exit(1) from error
    if seen.events and (invert or trust_setup):
        raise InputError(
            f"{source} analyses the signal itself: leave out --invert and --trust-setup"
        )
    seen, placed = _place(seen, source, settings)
    reading = {"invert": invert, "trust_setup": trust_setup}
    result = judge(seen, placed=placed, stated_hz=settings["rate"], **reading)
    faults = _show(result)

    settings |= reading | {"rate": result.rate_hz or settings["rate"]}
    order = ("frontend", "baud", "leads", *settings)
    chosen = {"source": source} | {key: settings[key] for key in order}
    chosen = {key: value for key, value in chosen.items() if not (value is None or value is False)}
    click.echo()
    if not placed:
        _say(f"For a pattern verdict, name the lead with --leads in place of ECG: {PLACEMENTS}.")
        click.echo()
    if save is not None and faults and not force:
        click.echo("Nothing was saved. To save anyway, give --force.")
    elif save is not None:
        # The file may have been made in the meantime.
        check_output(save, [], force)
        write_output(save, format_config(chosen).encode())
        click.echo(f"Saved for: {command_line('monitor', {'config': str(save)})}")
    advice = (
        f"Fix {count(faults, 'line')} and check again. Then" if faults else "Nothing to fix. Now"
    )
    click.echo(f"{advice} run:\n  {command_line('monitor', chosen)}")
    if faults:
        raise click.exceptions.Exit(1)
