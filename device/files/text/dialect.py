"""How a file writes its numbers: the separator, the decimal mark, quotes and labels."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np

from .clock_times import CLOCK

NUMBER, TIME, MISSING, TEXT = "number", "time", "missing", "text"

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_MISSING = re.compile(r"(?i)|[-+]?(nan|inf|infinity)|n/?a|null|none|nil|ovf|#[\w/!?]+|[-?!.—]{1,2}")
_LEAD_OFF = re.compile(r"(?i)(!|\W*(leads?|electrodes?)[ _-]?off)\D*")
_DATE = re.compile(r"\d{1,4}([-./])\d\d?\1\d{2,4}")
_LABEL = re.compile(r">?(?<![\w:.-])[^\W\d][\w ()]{0,30}[:=] *|(?<=\d) ?([mnuμ]?[Vs])\b")
_TRAILING_COMMAS = re.compile(r"(?m),,{0,16}$")
_QUOTED_COMMA = re.compile(r'"[^"\n]*"')
_ACCOUNTING = re.compile(
    r"""(?<![^\s,;|"])(?:\((\d[\d.,]{0,30})\)|(\d[\d.]{0,30})-)(?![^\s,;|"])"""
)
_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[\u00a0\u202f\u2009\u2019](?=\d{3})")
_GROUPED = {
    mark: re.compile(rf"(?<![\d:.,])[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?![\d{mark}])")
    for mark in ",. "
}


@dataclass(frozen=True)
class Dialect:
    """`separator` is a space for any run of white space. `group` sets thousands apart.

    With `accounting`, a negative number is written `(0.5)` or `0.5-`.
    """

    separator: str
    decimal: str = "."
    quoted: bool = False
    labelled: bool = False
    group: str = ""
    accounting: bool = False

    @property
    def delimiter(self) -> str | None:
        """What separates the cells after `clean`, as `str.split` takes it."""
        return None if self.separator == " " else "\t"

    def clean(self, text: str) -> str:
        """Rewrite any number of lines with tabs, decimal points and nothing round the numbers."""
        if not text.isascii():
            text = unicodedata.normalize("NFKC", _SPACE_IN_NUMBER.sub("", text))
            text = text.replace("−", "-").replace("–", "-").replace("\ufeff", "")
        if self.labelled:
            text = _LABEL.sub("", text)
        if ">" in text:
            text = text.replace(" -> ", "\t")  # the Arduino serial monitor's time stamp
        if self.quoted:
            text = _QUOTED_COMMA.sub(lambda cell: cell[0].replace(",", "\x1f"), text)
        if self.separator not in " \t":
            text = text.replace(self.separator, "\t")
        if self.quoted:
            text = text.replace("\x1f", ",")
        text = text.replace('""', "nan") if '"' in text else text
        for wrapping in "\"'[]\0\x1a":
            text = text.replace(wrapping, "") if wrapping in text else text
        if self.group:
            text = _GROUPED[self.group].sub(lambda n: n[0].replace(self.group, ""), text)
        if self.decimal == ",":
            text = _TRAILING_COMMAS.sub("", text).replace(",", ".")
        return _ACCOUNTING.sub(r"-\1\2", text) if self.accounting else text

    def cells(self, line: str) -> list[str]:
        return [cell.strip() for cell in self.clean(line).split(self.delimiter)]


def lead_off_at(cells: list[str]) -> int | None:
    """Where a row's values give way to SparkFun's `!`, or to the words that its copies print."""
    at = next((i for i, c in enumerate(cells) if c and kind_of(c) not in (NUMBER, TIME)), None)
    return at if at is not None and _LEAD_OFF.fullmatch(" ".join(cells[at:])) else None


def kind_of(cell: str) -> str:
    if len(cell) > 64:
        return TEXT
    if _NUMBER.fullmatch(cell):
        return NUMBER
    if _MISSING.fullmatch(cell):
        return MISSING
    return TIME if CLOCK.fullmatch(cell) else TEXT


def has_no_words(line: str) -> bool:
    return not re.search(r"[^\W\d]{2}", line)


def find_dialect(lines: list[str], heading: str, notes: list[str]) -> Dialect:
    """The first dialect that makes sense of the most digits. `lines` are consecutive rows."""
    sample = lines[:: max(1, len(lines) // 60)]
    has_labels = 2 * sum(bool(_LABEL.search(line)) for line in sample) >= len(sample)
    if not re.search(r"[\t;|,]", "".join(filter(has_no_words, sample))):
        # One column, but a few rows may have more, such as a heart rate.
        sample += sorted(filter(has_no_words, lines), key=len)[-2:]
    text = "\n".join(sample)
    # Not for a stray line, nor for brackets that every row has: a signal's sign changes.
    signs = [len(_ACCOUNTING.findall(line)) for line in lines]
    accounting = sum(map(bool, signs)) > 0.02 * len(lines) and len(set(signs)) > 1
    separators = [s for s in "\t;|, " if s in text or s == "\t"]
    options = [
        Dialect(separator, decimal, quoted, labelled, group, accounting)
        for labelled in (False, True)[: 1 + has_labels]
        for separator in separators
        for quoted in ((True, False) if separator == "," and '"' in text else (False,))
        for decimal, group in ((".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (".", " "))
        if (quoted or separator not in (decimal, group))
        and (decimal == "." or "," in text)
        and (not group or ((separator != " " or group != " ") and _GROUPED[group].search(text)))
    ]
    # Spaces between thousands are the last resort: `512 498` is two columns.
    options.sort(key=lambda option: option.group == " ")
    scores = {option: _score(option, sample) for option in options}
    best = max(options, key=scores.__getitem__)
    commas = Dialect(",", labelled=best.labelled, accounting=accounting)
    singles = [o for o in options if o.separator == "\t" and "," in (o.decimal, o.group)]
    if commas in scores and singles and "\t" not in text:
        single = max(singles, key=scores.__getitem__)
        # A damaged line or two must not settle whether `266,500` is one number.
        slack = 0.05 * scores[best] * (text.count(",") > len(sample) / 2)
        if best in (single, commas) and abs(scores[single] - scores[commas]) <= slack:
            best = single if _is_decimal(lines, heading, notes) else commas
    return _with_groups(best, lines, notes)


def _score(dialect: Dialect, lines: list[str]) -> int:
    score = 0
    for line in lines:
        cells = dialect.cells(line)
        kinds = [kind_of(cell) for cell in cells]
        if NUMBER in kinds:
            pairs = zip(cells, kinds, strict=True)
            good = "".join(cell for cell, kind in pairs if kind != TEXT or _DATE.fullmatch(cell))
            score += sum(map(str.isdigit, good))
    return score


def _is_decimal(lines: list[str], heading: str, notes: list[str]) -> bool:
    """Whether lines such as `-180,596` hold one number each, or two."""
    pairs = [match for line in lines if (match := re.search(r"(\S?\d+),(\d+)", line[-80:]))]
    if not pairs:
        return False
    if any(m[1] == "-0" or '"' in m[1] for m in pairs):
        return True
    empty_cells = sum(bool(re.match(r",\d", line)) for line in lines) > 0.02 * len(lines)
    if empty_cells or re.fullmatch(r"[^,]*(,[^,]+)+", heading):
        return False
    if len(pairs) < 0.98 * len(lines):
        return True
    wholes = np.array([float(re.sub(r"[^\d-]", "", m[1].replace("−", "-"))) for m in pairs])
    parts = np.array([float(m[2]) for m in pairs])
    if len(wholes) > 1 and (np.diff(wholes) > 0).mean() > 0.3 > 30 * (np.diff(wholes) < 0).mean():
        return False  # a time or an index comes first
    # A second channel moves smoothly, and the decimals of a large number do not.
    rough = np.abs(np.diff(parts)).sum() > 0.6 * np.abs(parts - parts.mean()).sum()
    # Nobody pads one column with zeros and not the other.
    padded = [any(re.match(r"-?0\d", m[side]) for m in pairs) for side in (1, 2)]
    decimal = bool(rough or padded == [False, True])
    meaning = "a decimal mark" if decimal else "a separator between two columns"
    notes.append(f"Inferred that the comma in each row is {meaning}.")
    return decimal


def _with_groups(dialect: Dialect, lines: list[str], notes: list[str]) -> Dialect:
    """`998` followed by `1,002` or `1.002` is a thousand, not a fall to one."""
    if dialect.group:
        return dialect
    rows = [line.split(dialect.delimiter) for line in dialect.clean("\n".join(lines)).split("\n")]
    width = len(rows[len(rows) // 2])
    for column in zip(*(row for row in rows if len(row) == width), strict=True):
        marked = [cell.strip(" +-") for cell in column if "." in cell]
        if (
            marked
            and all(_GROUPED["."].fullmatch(cell) for cell in marked)
            and max(float(cell.partition(".")[0]) for cell in marked) < 100
            and sum(bool(re.fullmatch(r" *-?[1-9]\d\d *", cell)) for cell in column) > 10
        ):
            notes.append(f"Inferred that {dialect.decimal!r} separates thousands.")
            return replace(dialect, decimal=".", group=dialect.decimal)
    return dialect


def labels(line: str) -> list[str]:
    """The names in a row such as `time:12 ms, ecg:512`, one for each number."""
    found = re.findall(r"([^\W\d][\w ()]{0,30}[:=] *)?[-+]?\d[\d.:]*( ?[mnuµμ]?[Vs]\b)?", line)
    return [
        f"{name.strip(':= ')} ({unit.strip()})" if unit else name.strip(":= ")
        for name, unit in found
    ]
