"""What the lines above the rows state: the rate, the unit and the names of the columns.

Only these are taken. The lines also hold names and birth dates, which go no further.
"""

import csv
import re
import unicodedata

from beatwise.device.files.names import (
    is_signal,
    lead_of,
    says_ecg,
    says_time,
    seconds_per_unit,
    voltage_unit,
)

from .dialect import MISSING, NUMBER, TIME, kind_of, labels
from .layout import Layout

_AMOUNT = r"(?<![\w.])(\d+(?:[ ',.]\d{3}(?!\d))?(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_HERTZ = r"(?:hz|hert?[zcs]|sps|samples? ?(?:/|per) ?s|гц|герц|ヘルツ|赫|헤르츠|هرتز|הרץ|เฮิรตซ์)"
_RATE_KEY = (
    r"sampl\w*[ _-]?(?:rate|freq\w*)|(?<![a-z])(?:fs|sfreq|srate)(?![a-z])|^\W*(?:rate|frequency)\b"
    r"|messrate|abtast\w+|chantillonnage|muestreo|campionamento|amostragem|дискретизации"
    r"|サンプ\w+|采样\w*率|取樣\w*率"
)
_KEYED_RATE = re.compile(rf"(?:{_RATE_KEY})\W*(?:(k?)hz\W*|is |of )?{_AMOUNT} ?(khz)?")
_ANY_RATE = re.compile(rf"(){_AMOUNT}\W?(?:(khz)|{_HERTZ})")
_NOT_THE_RATE = re.compile(r"filt|notch|mains|band|pass|cut|line|power|\b[lh]pf?\b|clock|cpu")
_INTERVAL = re.compile(rf"(?:interval|period|\bdt)\W*{_AMOUNT} ?(\w+)|{_AMOUNT} ?(\w+)/sample")
_SETTING = re.compile(r"\W*([^:=,;\t]+?)\W*?[:=,;\t][\s:=\"']*(.*?)[\s,;\"']*")
_LEAD_KEY = re.compile(
    r"lead|ableitung|d[eé]riva|aflei|avled|отвед|誘導|导联|導程|유도|リード|label|channel"
)
_LIST_KEY = r"(?i)^(columns?|labels?|leads?|channels?|signals?|fields?|names|format)\s*[:=]+\s*"


def _plain(lines: list[str]) -> list[str]:
    return [unicodedata.normalize("NFKC", line[:1000]) for line in lines]


def stated_rate(preamble: list[str]) -> float | None:
    lines = [line.lower() for line in _plain(preamble)]
    for pattern in (_KEYED_RATE, _ANY_RATE):
        for line in lines:
            match = pattern.search(line)
            if match and (pattern is _KEYED_RATE or not _NOT_THE_RATE.search(line)):
                rate_hz = _amount(match[2]) * (1000 if match[1] or match[3] else 1)
                if rate_hz < 10 and re.fullmatch(r"\d[.,]\d{3}", match[2]):
                    return round(rate_hz * 1000)
                if rate_hz >= 85 or (rate_hz and pattern is _KEYED_RATE):
                    return rate_hz
    for match in filter(None, map(_INTERVAL.search, lines)):
        amount, unit = filter(None, match.groups())
        if period_s := _amount(amount) * (seconds_per_unit(unit) or 0):
            return round(1 / period_s, 3)
    return None


def _amount(text: str) -> float:
    whole, _, decimals = re.sub("[ ']", "", text).replace(",", ".").rpartition(".")
    return float(f"{whole.replace('.', '')}.{decimals}" if whole else decimals)


def _settings(preamble: list[str]) -> list[tuple[str, str]]:
    return [(m[1].lower(), m[2]) for m in map(_SETTING.fullmatch, _plain(preamble)) if m]


def stated_unit(preamble: list[str]) -> str | None:
    """From `Unit,µV` in any language, or from `units: mV` or `in microvolts` within a line."""
    for key, values in _settings(preamble):
        value = re.split("[,;\t]", values)[0].strip("\"' ")
        if " " not in value and "/" not in value and (value not in "Vv" or "unit" in key):
            unit = voltage_unit(value)
            if unit and not says_time(key):
                return unit
    for line in _plain(preamble):
        match = re.search(r"(?i)(?:\bunits?\W+|\bin |[(\[])(\w*volts?|[muμ]V)\b(?!/)", line)
        if match and (unit := voltage_unit(match[1])):
            return unit
    return None


def stated_lead(preamble: list[str]) -> str | None:
    """From `Lead,Lead I`. In a language not listed, the value still repeats the key."""
    for key, value in _settings(preamble):
        if _LEAD_KEY.search(key) or key in value.lower():
            lead = lead_of(value) or lead_of(value.lower().replace(key, ""))
            if lead and "," not in value:
                return lead
    for line in _plain(preamble):
        match = re.search(r"(?i)\blead[\s:=]+(\w+)(?![\w,]* ?(?:I|V\d|aV))", line)
        if match and (lead := lead_of(match[1])):
            return lead
    return None


def column_names(layout: Layout) -> list[str]:
    """From a heading, and from any labels and units within the rows."""
    names = _heading(layout)
    if layout.dialect.labelled and len(own := labels(layout.first_row)) <= len(names):
        own += [""] * (len(names) - len(own))
        if any(map(_is_telling, own)):
            pairs = zip(names, own, strict=True)
            return [label if label[:1].strip() else name + label for name, label in pairs]
    return names


def _heading(layout: Layout) -> list[str]:
    """The likeliest line that has a cell for each column, and a line of units under it."""
    width = len(layout.kinds)
    lines = [line for line in layout.preamble[-200:] if line.strip(" \t,;#-=")]
    rows = [_split(line, layout) for line in lines]
    found = [i for i, row in enumerate(rows) if row and not _is_units(row)]
    if not found:
        units = rows[-1] if rows else None
        return units or [""] * width
    best = max(found, key=lambda i: (sum(map(_is_telling, rows[i] or ())), i))
    names = rows[best] or []
    units = next((row for row in rows[best + 1 :] if row and _is_units(row)), None)
    if units:
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(names, units, strict=True)]
    return names


def _is_telling(name: str) -> bool:
    return bool(lead_of(name) or says_ecg(name) or says_time(name) or voltage_unit(name))


def _is_units(row: list[str]) -> bool:
    unit = r"[(\[]?(\S{1,2}|[\w:.]*(volts?|sec\w*|ss\.m+)|[\d.]+ \w+)[)\]]?"
    return any(voltage_unit(cell) and re.fullmatch(unit, cell) for cell in row) and not any(
        lead_of(cell) or says_ecg(cell) for cell in row
    )


def _split(line: str, layout: Layout) -> list[str] | None:
    """The cells of a heading, if it has as many as the rows do."""
    kinds = layout.kinds
    needed = 1 + max(i for i, kind in enumerate(kinds) if kind in (NUMBER, TIME))
    line = re.sub(r"^[\s\ufeff]*?(#+|%+|//) *", "", line[:20000].replace("\0", ""))
    for text in (re.sub(_LIST_KEY, "", line), f"#{line}"):
        text = text.replace(" -> ", layout.dialect.separator)
        splits = [next(csv.reader([text], delimiter=d, skipinitialspace=True), []) for d in "\t;,|"]
        splits = [cells for cells in splits if len(cells) > 1] or [[text]]
        if layout.dialect.separator == " ":
            splits += [re.split(r"\s{2,}", text.strip()), re.split(r"\s+(?![(\[\s])", text.strip())]
        for cells in splits:
            cells = [cell.strip(" \t'\"") for cell in cells]
            while len(cells) > needed and not cells[-1]:
                cells.pop()
            # Over one column, a line of several cells is a setting, unless it starts with a lead.
            fits = len(cells) <= len(kinds) or len(kinds) > 1 or is_signal(cells[0])
            if needed <= len(cells) and fits:
                if any(kind_of(cell) not in (NUMBER, TIME, MISSING) for cell in cells):
                    return (cells + [""] * len(kinds))[: len(kinds)]
            elif len(cells) == needed - 1 and all(
                lead_of(c) or says_ecg(c) for c in cells[1:] or cells
            ):
                return ["", *cells] + [""] * (len(kinds) - needed)  # over an unnamed index
    return None
