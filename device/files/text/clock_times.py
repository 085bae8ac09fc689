"""Clock times and dates, as seconds since midnight.

The date is left unread: the order of the rows gives midnight away, and 01/02 never has to be
told from 02/01.
"""

import re

import numpy as np
from numpy.typing import NDArray

from beatwise.device.files.raw_file import Values

WIDTH = 48
CLOCK = re.compile(
    r"(?i)(?:[\w./, -]*[ T_])??(?:(?P<h>\d+):)?(?P<m>\d\d?):(?P<s>\d\d?)(?:[.:](?P<f>\d+))?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?:Z|[a-z]{3,4}|(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d)?)?"
    r"(?: [\d./-]{6,10})?"
)


def clock_seconds(cells: NDArray[np.bytes_]) -> Values:
    """NaN where a cell is no time. Cells that differ only in their digits are read together."""
    text = np.ascontiguousarray(cells, dtype=f"S{WIDTH}").view(np.uint8).reshape(-1, WIDTH)
    digits = text - np.uint8(ord("0"))
    shapes = np.where(digits < 10, np.uint8(ord("0")), text).view(f"S{WIDTH}").ravel()
    seconds = np.full(len(cells), np.nan)
    for shape in set(shapes.tolist()):
        spelt = shape.decode("latin-1")
        if match := CLOCK.fullmatch(spelt, len(spelt) - len(spelt.lstrip()), len(spelt.rstrip())):
            rows = shapes == shape
            seconds[rows] = _read(match, digits[rows])
    return seconds


def _read(match: re.Match[str], digits: NDArray[np.uint8]) -> Values:
    def number(group: str) -> Values:
        start, end = match.span(group)
        return digits[:, start:end] @ 10.0 ** np.arange(end - start - 1, -1, -1)

    hours = number("h")
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"][0] in "pP")
    zone = (number("zh") * 3600 + number("zm") * 60) * (-1 if match["sign"] == "-" else 1)
    fraction = number("f") / 10.0 ** len(match["f"] or "")
    return hours * 3600 + number("m") * 60 + number("s") + fraction - zone
