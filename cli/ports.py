"""beatwise ports"""

import logging
import shlex

import click
from serial.tools.list_ports import comports

from beatwise.device.sources.frontends import get_profile
from beatwise.device.sources.serial.link import Disconnected, Port
from beatwise.device.sources.serial.port_probe import BAUDS, Finding, probe
from beatwise.errors import BeatwiseError

_log = logging.getLogger(__name__)


def _list() -> None:
    ports = sorted(comports(include_links=False))
    if not ports:
        _log.info("No serial port was found: plug the board in, with a cable that carries data.")
    for port in ports:
        usb = f"USB {port.vid:04x}:{port.pid:04x}" if port.vid and port.pid else None
        facts = [fact for fact in (port.description, port.manufacturer, usb) if fact]
        # A USB device chooses its own name.
        text = "".join(filter(str.isprintable, ", ".join(f for f in facts if f != "n/a")))
        click.echo(f"{port.device:<16} {text}".rstrip())


def _probe(name: str) -> Finding:
    port = Port(name, BAUDS[0])
    port.open()
    _log.info("Listening to %s; this can take 20 s.", name)
    try:
        finding = probe(port)
    except Disconnected:
        raise BeatwiseError(f"{name} went away while it was probed: check the cable") from None
    finally:
        port.close()
    if finding is None:
        raise BeatwiseError(
            f"no known protocol was heard on {name} at any usual baud rate: check that the board "
            "is on and has its sketch, or give `beatwise monitor` its --baud"
        )
    return finding


@click.command()
@click.argument("port", required=False)
def command(port: str | None) -> None:
    """List the serial ports, or probe PORT for its baud rate and protocol.

    Probing listens first. Only if that finds nothing does it send the start commands of a Cyton
    and a BITalino, so name no port that leads to other equipment.

    \b
    Example:
      beatwise ports /dev/ttyUSB0
    """
    if port is None:
        _list()
        return
    finding = _probe(port)
    click.echo(f"{port}: {finding.baud} baud, {' or '.join(finding.frontends)}")
    for name in finding.frontends:
        words = ["beatwise", "monitor", port, "--frontend", name, "--baud", str(finding.baud)]
        click.echo(f"  {shlex.join(words)}    # {get_profile(name).description}")
