"""beatwise ports"""

import logging

import click
from serial.tools.list_ports import comports

from beatwise.device.sources.frontends import get_profile
from beatwise.device.sources.serial.discovery import identify

from .command_line import command_line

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


@click.command()
@click.argument("port", required=False)
def command(port: str | None) -> None:
    """List the serial ports, or detect the baud rate and protocol on PORT.

    Beatwise listens first. If it hears nothing that it knows, it sends the start commands of a
    Cyton and a BITalino. So do not name a port that is connected to other equipment.

    To check the signal too, use `beatwise check`.

    \b
    Example:
      beatwise ports /dev/ttyUSB0
    """
    if port is None:
        _list()
        return
    finding = identify(port)
    click.echo(f"{port}: {finding.baud} baud, {' or '.join(finding.frontends)}")
    for name in finding.frontends:
        command = command_line("monitor", {"source": port, "frontend": name, "baud": finding.baud})
        click.echo(f"  {command}    # {get_profile(name).description}")
