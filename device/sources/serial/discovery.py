"""Find the port that a board is on, its baud rate and its protocol."""

import logging
from collections.abc import Sequence

from serial.tools import list_ports

from beatwise.errors import BeatwiseError, InputError

from .link import Disconnected, Port
from .port_probe import BAUDS, Finding, probe

# A silent port takes 3 s, and some computers list dozens that lead nowhere.
_MOST_PORTS = 8

_log = logging.getLogger(__name__)


class _NothingHeard(Exception):
    pass


class _UnnamedPort(Port):
    """It may lead to other equipment, so the probe ends where it would send a command."""

    def write(self, data: bytes) -> None:
        raise _NothingHeard


def _probe(port: Port) -> Finding | None:
    port.open()
    _log.info("Listening to %s; this can take 20 s.", port.name)
    try:
        return probe(port)
    except _NothingHeard:
        return None
    except Disconnected:
        raise BeatwiseError(
            f"{port.name} was disconnected during detection: check the cable"
        ) from None
    finally:
        port.close()


def identify(name: str, baud: int | None = None) -> Finding:
    """What is on a port that the user has named. `baud` is the rate to try first."""
    finding = _probe(Port(name, baud or BAUDS[0]))
    if finding is None:
        raise BeatwiseError(
            f"no known protocol was detected on {name} at any usual baud rate: check that the "
            "board is on and has its sketch, or give its --frontend and --baud"
        )
    return finding


def search(baud: int | None = None) -> tuple[str, Finding]:
    """The first of this computer's serial ports on which a board is sending. USB comes first."""
    ports = sorted(list_ports.comports(), key=lambda port: (port.vid is None, port))
    failures = []
    for port in ports[:_MOST_PORTS]:
        try:
            finding = _probe(_UnnamedPort(port.device, baud or BAUDS[0]))
        except BeatwiseError as error:
            # A built-in port that cannot be opened is rarely the one that the user means.
            failures += [str(error)] * (port.vid is not None)
            continue
        if finding:
            return port.device, finding
    if failures:
        raise BeatwiseError("; ".join(failures))
    raise BeatwiseError(
        f"no {'board is sending on any serial port' if ports else 'serial port was found'}: plug "
        "the board in with a cable that carries data, and upload its sketch. A Cyton, a BITalino "
        "or an ADC is found only if you name it, as in `beatwise check /dev/ttyUSB0`"
    )


def likeliest(frontends: Sequence[str]) -> str:
    """Any lines of numbers fit `ascii`, so a board that also fits them says more."""
    boards = [name for name in frontends if name != "ascii"] or ["ascii"]
    if len(boards) > 1:
        raise InputError(
            f"several boards send such data: name yours with --frontend {' or '.join(boards)}"
        )
    return boards[0]
