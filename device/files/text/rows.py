"""From lines to blocks of numbers: NumPy's parser for clean text, a careful one for the rest."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from beatwise.device.files.formatting import count
from beatwise.device.files.raw_file import OFF, Values, filler

from .clock_times import WIDTH, clock_seconds
from .dialect import MISSING, NUMBER, TIME, is_lead_off, kind_of
from .layout import Layout, is_comment

_FEW_LINES = 64
_BLANK_RUN = 8
_BLANK = re.compile(r"(?m)^[ \t]+$")


class RowParser:
    """Reads the cells at `used`. `skipped` and `damaged` count lines in the latest pass."""

    def __init__(self, layout: Layout, used: Sequence[int]) -> None:
        self.skipped = self.damaged = 0
        self._dialect, self._width, self._used = layout.dialect, len(layout.kinds), list(used)
        self._is_clock = [layout.kinds[index] == TIME for index in used]
        kinds = [f"S{WIDTH}" if is_clock else "f8" for is_clock in self._is_clock]
        self._record = np.dtype([("", kind) for kind in kinds])

    def notes(self) -> list[str]:
        notes = [f"Skipped {count(self.skipped, 'line')} of text."] if self.skipped else []
        return notes + [f"Left {count(self.damaged, 'damaged row')} as missing."] * bool(
            self.damaged
        )

    def blocks(self, chunks: Iterable[str]) -> Iterator[Values]:
        """`chunks` are whole lines. Blank lines mean nothing, unless many follow one another:
        that is how a spreadsheet saves empty cells."""
        self.skipped = self.damaged = 0
        blanks, spacing = 0, 0
        for chunk in chunks:
            text = self._dialect.clean(chunk)
            if "\t\n" in text or " \n" in text:
                text = _BLANK.sub("", text)
            spacing = spacing or 1 + (text.count("\n\n") > 0.4 * text.count("\n") > 0.0) * (
                "\n" * _BLANK_RUN not in text or bool(re.search(r"(\S\n\n.*){4}", text[:2000]))
            )
            runs = (
                re.split(rf"(\n{{{_BLANK_RUN},}})", text) if "\n" * _BLANK_RUN in text else [text]
            )
            for part in runs:
                rows = part.strip("\n")
                blanks += len(part) - len(part.lstrip("\n"))
                if rows:
                    if blanks > _BLANK_RUN * spacing:
                        yield from filler(blanks // spacing - 1, len(self._used))
                    blanks = len(part) - len(part.rstrip("\n"))
                    lines = rows.split("\n")
                    yield self._parse(list(filter(None, lines)) if "\n\n" in rows else lines)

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
        if cells != self._width * len(lines) or not text.strip():
            raise ValueError("ragged")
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
            table = np.column_stack(
                [clock_seconds(c) if c.dtype.kind == "S" else c for c in columns]
            )
        table[np.isinf(table)] = np.nan
        return table

    def _carefully(self, lines: list[str]) -> Values:
        values, stamps = [], []
        for line in lines:
            cells = [cell.strip() for cell in line.split(self._dialect.delimiter)]
            row = None if is_comment(line) or not any(cells) else self._row(cells)
            if row is not None:
                values.append(row)
                cells += [""] * self._width
                stamps.append([cells[index].encode("ascii", "replace") for index in self._used])
        table = np.array(values).reshape(-1, len(self._used))
        for column in np.flatnonzero(self._is_clock):
            table[:, column] = clock_seconds(np.array([row[column] for row in stamps], dtype="S"))
        return table

    def _row(self, cells: list[str]) -> list[float] | None:
        last = [cell for cell in cells if cell][-1]
        if is_lead_off(last):
            known = [c for i, c in enumerate(cells[: cells.index(last)]) if i in self._used]
            row = [float(c) if kind_of(c) == NUMBER else np.nan for c in known]
            return row + [OFF] * (len(self._used) - len(row))
        wanted = [cells[index] for index in self._used if index < len(cells)]
        kinds = [kind_of(cell) for cell in wanted]
        whole = len(wanted) == len(self._used) and not any(
            kind_of(cell) == NUMBER for cell in cells[self._width :]
        )
        if whole and all(kind in (NUMBER, TIME, MISSING) for kind in kinds):
            row = [float(c) if k == NUMBER else np.nan for c, k in zip(wanted, kinds, strict=True)]
            return [np.nan if np.isinf(value) else value for value in row]
        text = " ".join(wanted or cells)
        if re.search(r"[^\W\d]{2}", text) or not re.search(r"\d", text):
            self.skipped += 1
            return None
        self.damaged += 1
        return [np.nan] * len(self._used)
