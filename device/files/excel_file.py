"""Excel workbooks, through `openpyxl`. A sheet becomes text, and is read by the same rules."""

import zipfile
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from beatwise.errors import require

from .libraries import check_size, guarded


def is_excel(path: Path, magic: bytes) -> bool:
    if not magic.startswith(b"PK"):
        return False
    with guarded("the workbook or archive is damaged"), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def excel_text(path: Path) -> tuple[str, list[str]]:
    """The sheet with the most digits, with tabs between its cells, and any notes."""
    openpyxl = require("openpyxl", "files")
    with guarded("the workbook is damaged"), path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            check_size("a workbook", sum(part.file_size for part in archive.infolist()))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        texts = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut it short
            texts.append(_text(sheet.iter_rows(values_only=True)))
        best = max(texts, key=lambda text: sum(map(text.count, "0123456789")))
    note = f"Read sheet {texts.index(best) + 1} of {len(texts)}, which holds the most numbers."
    return best, [note] * (sum(map(bool, texts)) > 1)


def _text(rows: Iterable[tuple[Any, ...]]) -> str:
    lines = ["\t".join(map(_cell, row)).rstrip("\t") for row in rows]
    tabs = max((line.count("\t") for line in lines), default=0)
    check_size("a workbook", tabs * len(lines))
    return "".join(line + "\t" * (tabs - line.count("\t")) + "\n" for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, timedelta):
        value = datetime.min + value % timedelta(days=1)
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="milliseconds")
    return "" if value is None else " ".join(str(value).split())
