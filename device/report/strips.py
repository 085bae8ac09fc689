"""The ECG on its grid, in the conventional layout, with room for every complex and every label."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from beatwise.device.excerpt import Excerpt, Floats
from beatwise.device.headlines import cause_words
from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import RATE_HZ

from .sheet import (
    AMBER,
    GREY,
    MM_PER_MV,
    MM_PER_S,
    PURPLE,
    WIDTH,
    Key,
    Panel,
    Sheet,
    shorten,
    text_width,
)
from .verdict_history import STRIP_S, VerdictHistory

_MARGIN = WIDTH - STRIP_S * MM_PER_S
_ROWS, _ROW_MM = 4, 35
_MARKS_MM = _TIMES_MM = _NAME_MM = 4
_PULSE_S = 0.2
# Each kind of beat: its mark, the colour of that, and its words in the key.
_MARKS = {
    "normal": ("N", GREY, "normal beat"),
    "supraventricular": ("S", AMBER, "supraventricular"),
    "ventricular": ("V", PURPLE, "ventricular"),
    "unclassified": ("?", GREY, "unsure"),
    "noise": ("×", GREY, "noise, or no clear beat"),
}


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


class _Lane:
    """A row at one gain. `up` and `down` are the room it takes, at each millimetre of its width."""

    def __init__(self, row: Row, excerpt: Excerpt, gain: float, together: bool) -> None:
        self.row, self.start_s = row, excerpt.start_s + row.offset_s
        self.up, self.down = np.full(WIDTH + 1, 5.0), np.full(WIDTH + 1, 5.0)
        self.up[:_MARGIN] = max(gain, 5)
        self._traces: list[tuple[Floats, Floats]] = []
        self._names: list[tuple[float, float, str]] = []
        column_s = STRIP_S / len(row.leads)
        for column, lead in enumerate(row.leads):
            if lead is not None:
                start_s = self.start_s + (0 if together else column * column_s)
                trace_mm = gain * excerpt.cut(lead, start_s, round(column_s * RATE_HZ))
                self._add(lead, _MARGIN + column * column_s * MM_PER_S, trace_mm)
        if row.rhythm:
            self.up[:] = self.up.max() + _MARKS_MM
            self.down[:] = self.down.max() + _TIMES_MM

    def _add(self, lead: str, left: float, trace_mm: Floats) -> None:
        x = left + np.arange(len(trace_mm)) * MM_PER_S / RATE_HZ
        self._traces.append((x, trace_mm))
        for at in (np.floor(x).astype(int), np.ceil(x).astype(int)):
            np.fmax.at(self.up, at, trace_mm)
            np.fmax.at(self.down, at, -trace_mm)
        name = shorten(lead, 38, 8.5, "bold")
        under = slice(int(left), math.ceil(left + 2 + text_width(name, 8.5, "bold")))
        height = self.up[under].max() + 1
        self._names.append((left + 1, height, name))
        self.up[under] = height + _NAME_MM - 1

    def draw(self, sheet: Sheet, zero: float) -> None:
        for x, trace_mm in self._traces:
            sheet.line(x, zero - trace_mm, gid="trace")
            if x[0] > _MARGIN:
                sheet.line([x[0]] * 5, zero + np.array([-5, -2, np.nan, 2, 5]))
        for left, height, name in self._names:
            sheet.text(left, zero - height, name, 8.5, weight="bold")


def _steps_mm(lanes: list[_Lane]) -> list[int]:
    """From the top to the first baseline, from each to the next, and from the last to the foot."""
    between = ((upper.down + lower.up).max() for upper, lower in pairwise(lanes))
    return [math.ceil(mm + 0.5) for mm in (lanes[0].up.max(), *between, lanes[-1].down.max())]


def strip_panel(
    title: str,
    rows: list[Row],
    excerpt: Excerpt,
    history: VerdictHistory,
    format: SignalFormat,
    room_mm: float,
    spread: bool,
) -> Panel:
    # With less than a page's width of signal, the last columns would be empty.
    together = history.duration_s < STRIP_S - 0.5 and len(rows[0].leads) > 1
    gain = float(MM_PER_MV)
    lanes = [_Lane(row, excerpt, gain, together) for row in rows]
    # Of a recording that does not fit anyway, fewer seconds are better than less gain.
    partial = history.duration_s >= excerpt.end_s - excerpt.start_s + 1
    while partial and rows[-1].offset_s and sum(_steps_mm(lanes)) > room_mm:
        rows = [row for row in rows if row.offset_s < rows[-1].offset_s]
        lanes = lanes[: len(rows)]
    least_mm = sum(_steps_mm([_Lane(row, excerpt, 0, together) for row in rows]))
    while sum(_steps_mm(lanes)) > max(room_mm, least_mm + _ROW_MM):
        gain /= 2
        lanes = [_Lane(row, excerpt, gain, together) for row in rows]
    steps = _steps_mm(lanes)
    wanted = (
        int(min(max(_ROW_MM * len(rows), sum(steps) + len(steps) * 2), room_mm)) if spread else 0
    )
    height = max(sum(steps), wanted)
    spare = (height - sum(steps)) // len(steps)

    def draw(sheet: Sheet, top: float) -> None:
        sheet.grid((0, top, WIDTH, height))
        for lane, below in zip(lanes, accumulate(step + spare for step in steps), strict=False):
            if format.scale_known:
                pulse(sheet, 2.5, top + below, _PULSE_S * MM_PER_S, gain)
            lane.draw(sheet, top + below)
            if lane.row.rhythm:
                _mark_rhythm(sheet, lane, history, top + below)

    scale = f"{gain:g} mm/mV" if format.scale_known else "amplitude not calibrated"
    reduced = format.scale_known and gain < MM_PER_MV
    remark = "   ·   ".join(["columns simultaneous"] * together + [f"{MM_PER_S} mm/s", scale])
    title += f": gain reduced to {scale}" * reduced
    return Panel(
        title,
        remark,
        WIDTH,
        height,
        draw,
        _key(history, excerpt.start_s, lanes[-1].start_s + STRIP_S),
    )


def pulse(sheet: Sheet, x: float, zero: float, width: float, height: float) -> None:
    """1 mV for 0.2 s."""
    xs = np.array([-1.5, 0, 0, width, width, width + 1.5])
    sheet.line(x + xs, zero - height * np.array([0, 0, 1, 1, 0, 0]), width=0.7, gid="calibration")


def _mark_rhythm(sheet: Sheet, lane: _Lane, history: VerdictHistory, zero: float) -> None:
    """A mark over each beat; and below, the time and a bar for what could not be read."""
    top, foot, start_s = zero - lane.up[0], zero + lane.down[0], lane.start_s

    def x_of(time_s: float) -> float:
        return _MARGIN + min(max(time_s - start_s, 0), STRIP_S) * MM_PER_S

    for time_s in start_s + np.arange(0, STRIP_S, 2):
        if time_s <= history.duration_s:
            sheet.text(x_of(time_s) + 0.5, foot, history.clock(time_s), 6, GREY)
    for time_s, kind in history.beats_within(start_s, start_s + STRIP_S):
        mark, color, _ = _MARKS[kind]
        weight = "normal" if color == GREY else "bold"
        sheet.text(x_of(time_s), top + 2.8, mark, 7, color, ha="center", weight=weight)
    for stretch in history.unreadable_within(start_s, start_s + STRIP_S):
        left = x_of(stretch.start_s)
        sheet.boxes([(left, foot - 3.4, x_of(stretch.end_s) - left, 0.9)], GREY)


def _key(history: VerdictHistory, start_s: float, end_s: float) -> Key:
    kinds = {kind for _, kind in history.beats_within(start_s, end_s)}
    parts = [f"{mark} = {text}" for kind, (mark, _, text) in _MARKS.items() if kind in kinds]
    causes = dict.fromkeys(
        cause_words(each.name) for each in history.unreadable_within(start_s, end_s)
    )
    parts += [f"grey bar = unreadable ({'; '.join(causes)})"] * bool(causes)
    return [(None, ";  ".join(parts))] if parts else []
