"""Tell from its bytes what is on a port."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from beatwise.device.sources.frontends import PROFILES, Decoder, make_decoder
from beatwise.errors import InputError

from .link import Disconnected, Link, Port

BAUDS = (115200, 57600, 9600, 230400, 38400, 19200, 250000, 460800, 500000, 921600, 1000000)
EVIDENCE_BYTES = 8192
_LISTEN_S = 0.7
# An Arduino restarts when its port is opened, and its boot loader waits up to two seconds.
_BOOT_S = 2.5
_ANSWER_S = 3.0
_COMMAND_S = 0.1
# Older Cyton firmware loses characters that come less than 10 ms apart.
_CHARACTER_S = 0.012


@dataclass(frozen=True)
class Finding:
    """`frontends` are those that fit equally well; the bytes cannot tell them apart."""

    baud: int
    frontends: tuple[str, ...]


def listen(link: Link, seconds: float, enough: Callable[[bytes], bool]) -> bytes:
    """If the link fails after some bytes, they are returned, and the next read will tell."""
    data, until_s = b"", time.monotonic() + seconds
    try:
        while time.monotonic() < until_s and not enough(data) and len(data) < 64 * EVIDENCE_BYTES:
            data += link.read()
    except Disconnected:
        if not data:
            raise
    return data


def start_board(link: Link, decoder: Decoder) -> bytes:
    """Give a board the commands that it needs to stream. Returns what came instead of answers."""
    if link.kind == "stream" or not decoder.start_commands():
        return b""
    *setup, start = decoder.start_commands()
    heard = b""
    with contextlib.suppress(Disconnected):
        for command in setup:
            for byte in command.send:
                link.write(bytes([byte]))
                time.sleep(_CHARACTER_S)
            answer = command.expect
            heard += listen(link, _ANSWER_S if answer else _COMMAND_S, _holds(answer))
            if answer and (answer not in heard or decoder.diagnose(heard)):
                break
            if answer:
                heard = b""
        link.write(start.send)
    return heard


def _holds(answer: bytes) -> Callable[[bytes], bool]:
    return lambda data: bool(answer) and answer in data


def recognise(data: bytes) -> list[str]:
    """The front ends for which at least half of `data` is sound."""
    found = []
    for profile in PROFILES.values():
        decoder = make_decoder(profile)
        try:
            sound = len(decoder.feed(data)) + len(decoder.finish()) or getattr(
                decoder, "board", None
            )
        except InputError:
            continue
        if sound and decoder.skipped_bytes < len(data) / 2:
            found.append(profile.name)
    return found


def _samples(port: Port) -> Iterator[bytes]:
    def enough(data: bytes) -> bool:
        return len(data) >= EVIDENCE_BYTES or (len(data) > 256 and bool(recognise(data)))

    heard = listen(port, _BOOT_S + _LISTEN_S, enough)
    yield heard
    # At a wrong baud rate a talking board gives junk, never silence.
    for baud in BAUDS[1:] if heard else ():
        port.set_baud(baud)
        port.read()
        yield listen(port, _LISTEN_S, enough)
    for profile in PROFILES.values():
        decoder = make_decoder(profile)
        if decoder.start_commands():
            port.set_baud(profile.baud)
            heard = start_board(port, decoder) + listen(port, _ANSWER_S, enough)
            port.write(decoder.stop_command)
            yield heard


def probe(port: Port) -> Finding | None:
    """Listen to an open port at each usual baud rate, and only then try the start commands."""
    for data in _samples(port):
        if found := recognise(data):
            return Finding(port.baud, tuple(found))
    return None
