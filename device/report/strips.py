"""The ECG on its grid, in the conventional layout."""

import math
from dataclasses import dataclass

import numpy as np

from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import RATE_HZ

from .excerpt import Excerpt
from .sheet import AMBER, GREY, MM_PER_MV, MM_PER_S, WIDTH, Box, Section, Sheet, shorten
from .verdict_history import STRIP_S, VerdictHistory

_MARGIN = WIDTH - STRIP_S * MM_PER_S
_ROWS, _ROW_MM, _TITLE_MM = 4, 35, 5
_PULSE_S = 0.2


@dataclass(frozen=True)
class Row:
    """Ten seconds of paper, shared among `leads`, from `offset_s` into the excerpt."""

    leads: tuple[str | None, ...]
    offset_s: float = 0
    rhythm: bool = False


def rhythm_lead(leads: list[str]) -> str:
    return "II" if "II" in leads else leads[0]


def span_s(leads: list[str], duration_s: float) -> float:
    """How much of the recording fits on the first page."""
    needed = max(1, math.ceil(duration_s / STRIP_S - 0.1))
    return STRIP_S * min(needed, max(1, _ROWS // len(leads)))


def conventional_rows(leads: list[str], length_s: float) -> list[Row]:
    """Three rows of columns over a rhythm strip, or for a few leads a full row each."""
    if len(leads) <= _ROWS:
        offsets = range(0, round(length_s), STRIP_S)
        return [Row((n,), t, n == rhythm_lead(leads)) for t in offsets for n in leads]
    padded: list[str | None] = [*leads, *[None] * (-len(leads) % 3)]
    return [*(Row(tuple(padded[i::3])) for i in range(3)), Row((rhythm_lead(leads),), 0, True)]


def strip_section(
    title: str, rows: list[Row], excerpt: Excerpt, history: VerdictHistory, format: SignalFormat
) -> Section:
    # With less than a page's width of signal, the last columns would be empty.
    together = history.duration_s < STRIP_S - 0.5 and len(rows[0].leads) > 1
    height = _ROW_MM * len(rows)

    def draw(sheet: Sheet, top: float) -> None:
        gain = f"{MM_PER_MV} mm/mV" if format.scale_known else "amplitude not calibrated"
        remarks = [f"{MM_PER_S} mm/s", gain, "baseline and mains filters on"]
        sheet.heading(top, title, "   ·   ".join(["columns simultaneous"] * together + remarks))
        box = (0, top + _TITLE_MM, WIDTH, height)
        sheet.grid(box)
        for index, row in enumerate(rows):
            zero = box[1] + index * _ROW_MM + 20
            if format.scale_known:
                pulse(sheet, 2.5, zero, _PULSE_S * MM_PER_S, MM_PER_MV)
            _draw_row(sheet, row, excerpt, zero, box, together)
            if row.rhythm:
                _mark_rhythm(sheet, excerpt.start_s + row.offset_s, history, zero)

    return Section(_TITLE_MM + height, draw)


def pulse(sheet: Sheet, x: float, zero: float, width: float, height: float) -> None:
    """1 mV for 0.2 s."""
    xs = np.array([-1.5, 0, 0, width, width, width + 1.5])
    sheet.line(x + xs, zero - height * np.array([0, 0, 1, 1, 0, 0]), width=0.7, gid="calibration")


def _draw_row(
    sheet: Sheet, row: Row, excerpt: Excerpt, zero: float, box: Box, together: bool
) -> None:
    column_s = STRIP_S / len(row.leads)
    for column, lead in enumerate(row.leads):
        if lead is None:
            continue
        left = _MARGIN + column * column_s * MM_PER_S
        start_s = excerpt.start_s + row.offset_s + (0 if together else column * column_s)
        trace = excerpt.cut(lead, start_s, round(column_s * RATE_HZ))
        x = left + np.arange(len(trace)) * MM_PER_S / RATE_HZ
        sheet.line(x, zero - MM_PER_MV * trace, clip=box)
        sheet.text(left + 1, zero - 13, shorten(lead, 38, 8.5, "bold"), 8.5, weight="bold")
        if column:
            sheet.line([left, left, left, left, left], zero + np.array([-5, -2, np.nan, 2, 5]))


def _mark_rhythm(sheet: Sheet, start_s: float, history: VerdictHistory, zero: float) -> None:
    """The time, a mark for each beat, and a bar under what could not be read."""

    def x_of(time_s: float) -> float:
        return _MARGIN + min(max(time_s - start_s, 0), STRIP_S) * MM_PER_S

    for second in range(0, STRIP_S, 2):
        if start_s + second <= history.duration_s:
            sheet.text(
                x_of(start_s + second) + 0.5, zero + 14.2, history.clock(start_s + second), 6, GREY
            )
    shown = (history.time_s >= start_s) & (history.time_s < start_s + STRIP_S)
    for sound in (True, False):
        x = [x_of(time_s) for time_s in history.time_s[shown & (history.sound == sound)]]
        y, fill = [zero - 18.5] * len(x), GREY if sound else "white"
        sheet.line(x, y, GREY, marker="v", markersize=2.6, mew=0.4, mfc=fill, linestyle="")
    for stretch in history.unreadable:
        left, right = x_of(stretch.start_s), x_of(stretch.end_s)
        if right > left and stretch.length_s < 0.9 * history.duration_s:
            sheet.boxes([(left, zero + 10.3, right - left, 0.9)], AMBER)
            if right - left >= 24:
                sheet.text(left + 0.5, zero + 9.4, cause_words(stretch.cause), 6.5, AMBER)


def cause_words(cause: str | None) -> str:
    words = {"gap": "samples missing", "flat": "flat line", "lead-off": "electrode off"}
    words |= {"too-short": "too little signal", "few-beats": "too few beats"}
    words |= {"too-small": "implausibly small", "too-large": "implausibly large"}
    return words.get(cause or "") or (cause or "unreadable").replace("-", " ")
