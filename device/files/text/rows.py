"""From lines to blocks of numbers: NumPy's parser for clean text, a careful one for the rest."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from beatwise.device.files.raw_file import OFF, Values, filler
from beatwise.device.formatting import count

from .clock_times import WIDTH, clock_seconds
from .dialect import MISSING, NUMBER, TIME, has_no_words, kind_of, lead_off_at
from .layout import BLANK_RUN, Layout, is_comment

_FEW_LINES = 64
_BLANK = re.compile(r"(?m)^[ \t]+$")
_EMPTY_CELL = re.compile(r"(?m)^(?=\t)|(?<=\t)(?=\t|$)")
_NOTES = {
    "fragment": "Skipped the first row, which looks like the end of a longer line.",
    "text": "Skipped {lines} of text.",
    "blank": "Skipped {lines} with no value.",
    "empty": "Marked {lines} with no value as missing.",
    "damaged": "Marked {damaged} as missing.",
    "wide": "Ignored the extra cells on {lines}.",
}


class RowParser:
    """Reads the cells at `used`. Every line becomes a row, or is counted for a note."""

    def __init__(self, layout: Layout, used: Sequence[int]) -> None:
        self._odd: Counter[str] = Counter()
        self._layout, self._dialect = layout, layout.dialect
        self._width, self._used = len(layout.kinds), list(used)
        self._is_clock = [layout.kinds[index] == TIME for index in used]
        kinds = [f"S{WIDTH}" if is_clock else "f8" for is_clock in self._is_clock]
        self._record = np.dtype([("", kind) for kind in kinds])

    def notes(self) -> list[str]:
        """On the latest pass."""
        return [
            note.format(lines=count(number, "line"), damaged=count(number, "damaged row"))
            for kind, note in _NOTES.items()
            if (number := self._odd[kind])
        ]

    def blocks(self, chunks: Iterable[str]) -> Iterator[Values]:
        """`chunks` are whole lines."""
        self._odd.clear()
        blocks = self._blocks(chunks)
        for block in islice(blocks, 1):
            self._odd["fragment"] = int(_starts_in_mid_line(block))
            yield block[self._odd["fragment"] :]
        yield from blocks

    def _blocks(self, chunks: Iterable[str]) -> Iterator[Values]:
        """Blank lines mean nothing, unless many follow one another before a row: that is how a
        spreadsheet saves empty cells."""
        newlines, spacing = 1, 0
        for chunk in chunks:
            text = self._dialect.clean(chunk)
            if "\t\n" in text or " \n" in text:
                text = _BLANK.sub("", text)
            self._odd["blank"] += text.count("\n")
            has_run = "\n" * BLANK_RUN in text
            spacing = spacing or 1 + (text.count("\n\n") > 0.4 * text.count("\n") > 0.0) * (
                not has_run or bool(re.search(r"(\S\n\n.*){4}", text[:2000]))
            )
            for part in re.split(rf"(\n{{{BLANK_RUN},}})", text) if has_run else [text]:
                rows = part.strip("\n")
                newlines += len(part) - len(part.lstrip("\n"))
                if rows:
                    empty = newlines // spacing - 1 if newlines > BLANK_RUN * spacing else 0
                    yield from filler(empty, len(self._used))
                    newlines = len(part) - len(part.rstrip("\n"))
                    lines = rows.split("\n")
                    lines = list(filter(None, lines)) if "\n\n" in rows else lines
                    self._odd.update(empty=empty, blank=-empty - len(lines))
                    yield self._parse(lines)

    def _parse(self, lines: list[str]) -> Values:
        try:
            return self._quickly(lines)
        except ValueError:
            if len(lines) <= _FEW_LINES:
                return self._carefully(lines)
        step = max(_FEW_LINES, len(lines) // 16)
        return np.concatenate(
            [self._parse(lines[i : i + step]) for i in range(0, len(lines), step)]
        )

    def _quickly(self, lines: list[str]) -> Values:
        delimiter, text = self._dialect.delimiter, "\n".join(lines)
        cells = text.count(delimiter) + len(lines) if delimiter else len(text.split())
        uneven = []
        if cells != self._width * len(lines):
            uneven = [row for line in lines if len(row := line.split(delimiter)) != self._width]
        if not (text.strip() and all(map(self._layout.is_whole, uneven))):
            raise ValueError("damaged")
        if delimiter and any(pair in f"\n{text}\n" for pair in ("\n\t", "\t\t", "\t\n")):
            lines = _EMPTY_CELL.sub("nan", text).split("\n")
        clocks = any(self._is_clock)
        table = np.loadtxt(
            lines,
            dtype=self._record if clocks else float,
            comments=None,
            delimiter=delimiter,
            usecols=self._used,
            ndmin=1 if clocks else 2,
        )
        if clocks:
            columns = [table[name] for name in self._record.names or ()]
            table = np.column_stack([_seconds(c) if c.dtype.kind == "S" else c for c in columns])
        self._odd["wide"] += sum(any(map(str.strip, row[self._width :])) for row in uneven)
        table[np.isinf(table)] = np.nan
        return table

    def _carefully(self, lines: list[str]) -> Values:
        values, stamps = [], []
        for line in lines:
            cells = [cell.strip() for cell in line.split(self._dialect.delimiter)]
            row = None if is_comment(line) or not any(cells) else self._row(cells)
            if row is None:
                self._odd["text"] += 1
            else:
                values.append(row)
                cells += [""] * self._width
                stamps.append([cells[index].encode("ascii", "replace") for index in self._used])
        table = np.array(values).reshape(-1, len(self._used))
        for column in np.flatnonzero(self._is_clock):
            table[:, column] = clock_seconds(np.array([row[column] for row in stamps], dtype="S"))
        return table

    def _row(self, cells: list[str]) -> list[float] | None:
        """None for a line of text. A row that cannot be read still takes its place in time."""
        if (at := lead_off_at(cells)) is not None:
            return [_value(cells[index]) if index < at else OFF for index in self._used]
        wanted = [cells[index] if index < len(cells) else "" for index in self._used]
        kinds = set(map(kind_of, wanted))
        if self._layout.is_whole(cells) and kinds <= {NUMBER, TIME, MISSING}:
            self._odd["wide"] += any(cells[self._width :])
            return list(map(_value, wanted))
        text = " ".join(wanted).strip() or " ".join(cells)
        if not (has_no_words(text) and re.search(r"\d", text)):
            return None
        self._odd["damaged"] += 1
        return [np.nan] * len(self._used)


def _seconds(cells: NDArray[np.bytes_]) -> Values:
    seconds = clock_seconds(cells)
    if (cells[np.isnan(seconds)] != b"nan").any():
        raise ValueError("no time, so perhaps a line of text")
    return seconds


def _value(cell: str) -> float:
    value = float(cell) if kind_of(cell) == NUMBER else np.nan
    return np.nan if np.isinf(value) else value


def _starts_in_mid_line(block: Values) -> bool:
    """A log may, and `12` of `512` is no sample."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.abs(np.diff(block[:2000, 0]))
    usual = steps[1:][np.isfinite(steps[1:])]
    return len(usual) > 18 and np.inf > steps[0] > 2 * np.quantile(usual, 0.999) > 0
