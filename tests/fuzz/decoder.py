"""A front end's decoder raises only InputError, and gives the same however its bytes are cut."""

import json
import sys
import zlib

import atheris
import numpy as np

with atheris.instrument_imports(include=["beatwise"]):
    from beatwise.device.events import Status
    from beatwise.device.sources.frontends import get_profile, make_decoder
    from beatwise.device.sources.serial.board import Board
    from beatwise.errors import InputError
    from beatwise.kernels.samples import LEAD_OFF, MAX_UV

    PROFILE = get_profile(sys.argv.pop(1))
    make_decoder(PROFILE)


def sealed(data: bytes) -> bytes:
    """With the CRC of each of our frames put right, so that mutations get past it."""
    out, at = bytearray(data), 0
    while 0 <= (at := out.find(b"\xbe\xa7", at)) < len(out) - 14:
        end = at + 10 + out[at + 4]
        out[at + 5] = 255 - out[at + 4]
        out[end : end + 4] = zlib.crc32(out[at:end]).to_bytes(4, "little")
        at = end + 4
    return bytes(out)


def decode(data: bytes, size: int) -> list[list[int]] | None:
    """The rows that hold a real sample. How much of a loss is filled in may depend on the cuts."""
    decoder = make_decoder(PROFILE, from_start=bool(len(data) % 2))
    try:
        blocks = [decoder.feed(data[at : at + size]) for at in range(0, len(data), size)]
        blocks.append(decoder.finish())
        decoder.diagnose(data)
        if board := Board.behind(decoder):
            items = [item for item in board.read(0) + board.read(9) if not isinstance(item, Status)]
            events = [event for item in items for event in board.accept(item, None)]
            json.dumps([event.to_dict() for event in events + board.finish()], allow_nan=False)
    except InputError:
        return None
    rows = []
    for block in filter(len, blocks):
        assert block.dtype == np.int32 and block.shape[1] == len(decoder.profile.leads)
        assert ((np.abs(block) <= MAX_UV) | (block <= LEAD_OFF)).all()
        rows += block[(block >= LEAD_OFF).any(axis=1)].tolist()
    return rows


def check(data: bytes) -> None:
    if PROFILE.protocol == "frame":
        data = sealed(data)
    assert decode(data, len(data) + 1) == decode(data, len(data) // 9 + 1 + sum(data[:1]) % 5)


atheris.Setup(sys.argv, check)
atheris.Fuzz()
