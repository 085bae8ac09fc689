"""A text file as a table."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import chain, dropwhile, zip_longest
from typing import TextIO

from beatwise.device.files.names import (
    UV_PER_UNIT,
    lead_of,
    says_ecg,
    says_other,
    says_time,
    uv_per_unit,
)
from beatwise.device.files.raw_file import Channel, RawFile, Values
from beatwise.device.files.table import TOO_WIDE, Table, read_table
from beatwise.device.formatting import count
from beatwise.errors import InputError

from .dialect import MISSING, NUMBER, TIME
from .layout import Layout, find_layout, find_start, is_comment
from .preamble import column_names, stated_lead, stated_rate, stated_unit
from .rows import RowParser
from .vendors import recognise

_CHUNK = 1 << 19
_KEPT_VALUES = 1 << 21
_WIDE_CELLS = 200
_MAX_WIDE_CHARACTERS = 1 << 24
_MAX_WIDE_ROWS = 17

Chunks = Callable[[], Iterator[str]]
Opener = Callable[[], AbstractContextManager[TextIO]]


def read_text(open_text: Opener, rate: float | None, usual_hz: float | None) -> RawFile:
    notes: list[str] = []
    chunks = _upright(open_text, notes)
    head = _head(chunks)
    layout = find_layout(head, notes)
    columns, rate_hz = _describe(layout, notes)
    # A row need not go on past the last column that may be an ECG or a time.
    wanted = (c.number for c in columns if not says_other(c.name) or says_time(c.name))
    if (fewest := max(wanted, default=layout.fewest)) < layout.fewest:
        layout = find_start(replace(layout, fewest=fewest), head)
    if odd := list(dropwhile(lambda line: not layout.resembles_a_row(line), layout.preamble)):
        notes.append(f"Skipped {count(len(odd), 'line')} above the first whole row.")
    used = [
        index
        for index, (kind, column) in enumerate(zip(layout.kinds, columns, strict=True))
        if kind in (NUMBER, TIME)
        or (kind == MISSING and (lead_of(column.name) or says_ecg(column.name)))
    ]
    parser = RowParser(layout, used)
    kept: list[Values] | None = None

    def rows() -> Iterator[Values]:
        """A small file is parsed once, and a large one on every pass."""
        nonlocal kept
        if kept is not None:
            yield from kept
            return
        blocks: list[Values] = []
        size = 0
        for block in parser.blocks(_after(chunks(), len(layout.preamble))):
            size += block.size
            blocks = [*blocks, block] if size <= _KEPT_VALUES else []
            yield block
        kept = blocks if size <= _KEPT_VALUES else None

    clocks = [place for place, index in enumerate(used) if layout.kinds[index] == TIME]
    table = Table([columns[i] for i in used], rows, rate_hz, clocks, notes)
    raw = read_table(table, rate, usual_hz)
    raw.notes += parser.notes()
    if len(raw.channels) == 1 and not lead_of(raw.channels[0].name):
        lead = stated_lead(layout.preamble)
        raw.channels = [replace(c, name=lead or c.name) for c in raw.channels]
    return raw


def _describe(layout: Layout, notes: list[str]) -> tuple[list[Channel], float | None]:
    names = column_names(layout)
    scales = [uv_per_unit(name) for name in names]
    own = any(scale and kind == NUMBER for scale, kind in zip(scales, layout.kinds, strict=True))
    common = None if own else UV_PER_UNIT.get(stated_unit(layout.preamble) or "")
    columns = [Channel(i + 1, name, scales[i] or common) for i, name in enumerate(names)]
    if export := recognise(layout, columns):
        notes.append(export.note)
        return export.columns, export.rate_hz or stated_rate(layout.preamble)
    return columns, stated_rate(layout.preamble)


def _head(chunks: Chunks) -> list[str]:
    """The first lines, and more of them while there are no numbers yet."""
    text = ""
    for chunk in chunks():
        text += chunk
        if len(re.findall(r"\d\W*\n", chunk[-20000:])) > 50 or len(text) > 8 * _CHUNK:
            break
    return text.split("\n")


def _cut(open_text: Opener, ends: str) -> Iterator[str]:
    """The text, in pieces that stop after one of `ends`."""
    with open_text() as file:
        rest = ""
        while text := file.read(_CHUNK):
            text = rest + text
            end = max(text.rfind(mark) for mark in ends) + 1
            if not end and len(text) > _CHUNK:
                end = len(text)  # no row is this long
            if end:
                yield text[:end]
            rest = text[end:]
        if rest:
            yield rest + "\n"


def _after(chunks: Iterator[str], lines: int) -> Iterator[str]:
    for chunk in chunks:
        skipped = min(lines, chunk.count("\n")) if lines else 0
        lines -= skipped
        if not lines:
            yield chunk.split("\n", skipped)[-1]


def _upright(open_text: Opener, notes: list[str]) -> Chunks:
    """Text with a sample on each line, although the file may have a signal on each line."""
    with open_text() as file:
        lines = file.read(_CHUNK).split("\n")
    wide = (i for i, line in enumerate(lines) if len(line) > 2 * _WIDE_CELLS and _separator(line))
    first = next(wide, None)
    if first is None or first > 100:
        return lambda: _cut(open_text, "\n")
    separator, preamble = _separator(lines[first]), "".join(f"{line}\n" for line in lines[:first])

    def body() -> Iterator[str]:
        return _after(_cut(open_text, "\n" + separator), first)

    def cells(text: str) -> list[str]:
        return text.split() if separator == " " else text.split(separator)

    breaks = sum(len(re.findall(r"\S[^\S\n]*\n", chunk)) for chunk in body())
    if breaks > _MAX_WIDE_ROWS:
        return lambda: _cut(open_text, "\n")  # perhaps a packet on each line
    if breaks <= 1:
        notes.append("All the values are on one line; read as one channel.")
        return lambda: chain([preamble], ("\n".join(cells(part)) + "\n" for part in body()))
    if sum(map(len, body())) > _MAX_WIDE_CHARACTERS:
        raise InputError(TOO_WIDE)
    notes.append("Each line is read as one channel.")
    signals = [cells(line) for line in "".join(body()).split("\n") if line.strip()]
    text = "".join("\t".join(row) + "\n" for row in zip_longest(*signals, fillvalue=""))
    return lambda: iter([preamble + text])


def _separator(line: str) -> str:
    """What separates the numbers of a line that has very many, or nothing for any other line."""
    line = line[:20000]
    if is_comment(line) or len(re.findall(r"[^\W\deE]", line)) > len(line) / 2:
        return ""
    for mark in (";", "\t", ", ", ",", " "):
        count = len(line.split()) if mark == " " else line.count(mark)
        if count > _WIDE_CELLS and not (mark == "," and len(re.findall(r"\d -?\d", line)) > 100):
            return mark[0]
    return ""
