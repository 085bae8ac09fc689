"""From bytes to text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from beatwise.errors import InputError

_SNIFF_BYTES = 1 << 14
_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class NotText(InputError):
    """The bytes are in no format known here; they may be a board's."""


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """The file as text with plain newlines, unpacked if need be."""
    with path.open("rb") as file:
        magic = file.read(8)
    opener = next((opener for mark, opener in _PACKED.items() if magic.startswith(mark)), open)
    try:
        with opener(path, "rb") as file:
            encoding = _encoding(file.read(_SNIFF_BYTES))
            file.seek(0)
            with io.TextIOWrapper(file, encoding, errors="beatwise-cp1252") as text:
                yield text
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        if opener is open:
            raise
        raise InputError("the compressed file is damaged or cut short: copy it again") from error


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > 0.4 * len(head) and not head[low::2].count(0):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head.strip(b"\0"))) > len(head) / 50:
        raise NotText("the format of this file is not known: export the signal as CSV or EDF")
    return "utf-8"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Digits are the same in every code page, and names.py knows the micro sign's disguises."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("beatwise-cp1252", _as_windows)
