"""Where the rows of a text file start, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

from beatwise.device.files.table import TOO_WIDE
from beatwise.errors import InputError

from .dialect import (
    MISSING,
    NUMBER,
    TEXT,
    TIME,
    Dialect,
    find_dialect,
    has_no_words,
    kind_of,
    lead_off_at,
)

COMMENT = ("#", "%", "//")
BLANK_RUN = 8
_EMPTY = " \t,;|"
_SAMPLE_LINES = 2000
_MAX_COLUMNS = 512


@dataclass(frozen=True)
class Layout:
    """`kinds` has an entry for each cell of a usual row, and `sample` holds some such rows.

    A row may stop after `fewest` cells. `preamble` is every line above the rows.
    """

    dialect: Dialect
    kinds: tuple[str, ...]
    fewest: int
    sample: list[list[str]] = field(default_factory=list)
    preamble: list[str] = field(default_factory=list)
    first_row: str = ""

    def is_whole(self, cells: list[str]) -> bool:
        """A row may have further cells, unless it is two rows that ran together."""
        if len(cells) <= len(self.kinds):
            return len(cells) >= self.fewest
        return len(cells[len(self.kinds) - 1]) <= self._longest_last_cell + 1

    def resembles_a_row(self, line: str) -> bool:
        cells = self.dialect.cells(line[:20000])
        in_columns = len(cells) >= self.fewest and NUMBER in map(kind_of, cells[: len(self.kinds)])
        return bool(re.match(r"\W*\d", line)) or (in_columns and not is_comment(line))

    @cached_property
    def _longest_last_cell(self) -> int:
        return max((len(row[-1]) for row in self.sample), default=0) or 64


def is_comment(line: str) -> bool:
    """`#N/A` and `#DIV/0!` are a spreadsheet's cells."""
    return line.lstrip(" \"'").startswith(COMMENT) and not re.match(r"\W*#(N/A|[A-Z/0]+[!?])", line)


def find_layout(lines: list[str], notes: list[str]) -> Layout:
    numeric = [i for i, line in enumerate(lines) if _looks_numeric(line)]
    if not numeric:
        return _without_numbers(lines)
    # Words near the top may still be a header, and a footer is outvoted.
    top = min(len(numeric) // 2, 200)
    early = filter(has_no_words, (lines[i] for i in numeric[:top]))
    body = [*early, *(lines[i] for i in numeric[top:][:_SAMPLE_LINES])]
    first = next((i for i in numeric if has_no_words(lines[i])), numeric[0])
    heading = next((line for line in lines[:first][::-1] if not (line and has_no_words(line))), "")
    dialect = find_dialect(
        body, "" if re.search(r"(?i)hz|hertz|V\W*$", heading) else heading, notes
    )
    rows = [dialect.cells(line) for line in body]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width > _MAX_COLUMNS:
        raise InputError(TOO_WIDE)
    sample = [row for row in rows if len(row) == width]
    kinds = tuple(map(_column_kind, zip(*sample, strict=True)))
    if NUMBER not in kinds:
        raise InputError("no column holds numbers: give a file with an ECG sample on each row")
    # A short row is a fragment, unless the file has the habit of leaving its last cells out.
    habits = Counter(len(row) for row in rows if len(row) < width and has_no_words(" ".join(row)))
    needed = 1 + max(i for i, kind in enumerate(kinds) if kind in (NUMBER, TIME))
    fewest = min([needed, *(n for n, times in habits.items() if times > max(8, len(rows) / 50))])
    return find_start(Layout(dialect, kinds, fewest, sample), lines)


def _looks_numeric(line: str) -> bool:
    """Has a digit that is not part of a word such as `V1`."""
    return bool(re.search(r"(?<!\w)\d", line[:200])) and not is_comment(line)


def _without_numbers(lines: list[str]) -> Layout:
    """A recording with no samples: nothing, a heading, or lead-off and missing marks."""
    for dialect in (Dialect(";"), Dialect("\t"), Dialect(",")):
        if any(dialect.separator in line for line in lines):
            break
    rows = [dialect.cells(line) for line in lines if line.strip() and not is_comment(line)]
    if sum(TEXT in map(kind_of, row) for row in rows) > 2:
        raise InputError("the file holds no rows of numbers: give an ECG recording")
    kinds = (NUMBER,) * min(len(rows[-1]) if rows else 1, _MAX_COLUMNS)
    return find_start(Layout(dialect, kinds, len(kinds)), lines)


def _column_kind(cells: tuple[str, ...]) -> str:
    filled = list(filter(None, cells))
    counts = Counter(map(kind_of, filled[:: max(1, len(filled) // 200)]))
    del counts[MISSING]
    return counts.most_common(1)[0][0] if counts else MISSING


def find_start(layout: Layout, lines: list[str]) -> Layout:
    """The rows start at the first one that is followed by more rows than text."""
    dialect, kinds = layout.dialect, layout.kinds

    def is_row(line: str) -> bool:
        cells = dialect.cells(line)
        if lead_off_at(cells) is not None:
            return True
        found = [kind_of(cell) for cell in cells[: len(kinds)]]
        return (
            layout.is_whole(cells)
            and set(found) - {MISSING} != {TEXT}
            and all(
                k in (TEXT, MISSING) or f in (k, MISSING)
                for k, f in zip(kinds, found, strict=False)
            )
            and not (dialect.labelled and dialect.clean(line) != line and _is_setting(line))
            and not _numbers_columns(cells)
        )

    filled = [i for i, line in enumerate(lines) if line.strip(_EMPTY) and not is_comment(line)]
    for place, index in enumerate(filled):
        if is_row(lines[index]):
            following = [is_row(lines[i]) for i in filled[place + 1 : place + 9]]
            if 2 * sum(following) >= len(following):
                blanks = next((n for n in range(index) if lines[index - n - 1].strip(_EMPTY)), 0)
                start = index - blanks if blanks >= BLANK_RUN else index
                return replace(layout, preamble=lines[:start], first_row=lines[index])
    return replace(layout, preamble=lines)


def _is_setting(line: str) -> bool:
    return bool(re.search(r"(?i)sampl\w* ?(rate|freq)|^\W*fs\b", line))


def _numbers_columns(cells: list[str]) -> bool:
    """The heading that pandas writes for columns without names."""
    cells = cells[1:] if cells[:1] == [""] else cells if len(cells) > 1 else []
    return bool(cells) and cells == [str(i) for i in range(len(cells))]
