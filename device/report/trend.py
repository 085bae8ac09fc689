"""Probability, heart rate and the rolling verdict over the whole recording."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from beatwise.device.analysis import Analysis
from beatwise.device.events import INFARCT, NO_INFARCT, UNREADABLE
from beatwise.device.files.formatting import duration

from .sheet import AMBER, BLUE, GREY, INK, PALE, RED, RULE, WIDTH, Section, Sheet, text_width
from .verdict_history import Floats, VerdictHistory

COLORS = {INFARCT: RED, NO_INFARCT: BLUE, UNREADABLE: AMBER}

_LEFT = 22
_SPAN = WIDTH - _LEFT
_BINS = 480
_MOST_DOTS = 400
_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400, 345600)
_PROBABILITY_MM, _RATE_MM, _BAR_MM, _SPACE_MM = 18, 11, 2.5, 3


def trend_section(history: VerdictHistory, analysis: Analysis) -> Section:
    scored = analysis.probability is not None
    timed = analysis.heart_rate_bpm is not None and bool(np.isfinite(history.bpm).any())
    height = 6 + scored * (_PROBABILITY_MM + _SPACE_MM) + timed * (_RATE_MM + _SPACE_MM)

    def draw(sheet: Sheet, top: float) -> None:
        each = f"median and range for each {duration(history.duration_s / _BINS)}"
        remark = "a dot for each beat" if len(history.time_s) <= _MOST_DOTS else each
        sheet.heading(top, "Over time", remark if scored or timed else "")
        y = top + 6
        if scored:
            y_of = _plot(
                sheet, y, _PROBABILITY_MM, "Probability", (0, 1), history, history.probability
            )
            assert analysis.threshold is not None
            at = y_of(analysis.threshold)
            sheet.line([_LEFT, WIDTH], [at, at], RED, 0.5, linestyle=(0, (4, 3)))
            sheet.text(WIDTH - 0.5, at - 0.8, "threshold", 6, RED, ha="right")
            y += _PROBABILITY_MM + _SPACE_MM
        if timed:
            low, high = np.nanquantile(history.bpm, [0.005, 0.995])
            limits = (20 * math.floor(low / 20 - 0.1), 20 * math.ceil(min(high, 300) / 20 + 0.1))
            _plot(sheet, y, _RATE_MM, "Rate, bpm", limits, history, history.bpm)
        _verdict_bar(sheet, top + height, history)

    return Section(height + _BAR_MM + 7.5, draw)


def _x(history: VerdictHistory, time_s: Any) -> Any:
    return _LEFT + _SPAN * time_s / history.duration_s


def _ticks_s(history: VerdictHistory) -> Floats:
    step = next((s for s in _TICKS_S if history.duration_s / s <= 13), _TICKS_S[-1])
    return np.arange(0, history.duration_s + 1e-6, step)


def _plot(
    sheet: Sheet,
    top: float,
    height: float,
    name: str,
    limits: tuple[float, float],
    history: VerdictHistory,
    values: Floats,
) -> Callable[[Any], Any]:
    low, high = limits

    def y_of(value: Any) -> Any:
        return top + height * (1 - np.clip((value - low) / (high - low), 0, 1))

    sheet.boxes([(_LEFT, top, _SPAN, height)], PALE, 0.5)
    for x in _x(history, _ticks_s(history)):
        sheet.line([x, x], [top, top + height], RULE, 0.25)
    for value in limits:
        sheet.text(
            _LEFT - 1,
            y_of(value) + (1.6 if value == high else 0),
            f"{value:g}",
            6,
            GREY,
            ha="right",
        )
    sheet.text(0, top + height / 2 + 1, name)
    known = np.isfinite(values)
    times_s, values = history.time_s[known], values[known]
    if len(history.time_s) <= _MOST_DOTS:
        sheet.line(
            _x(history, times_s), y_of(values), linestyle="", marker="o", markersize=2, mew=0
        )
        return y_of
    edges_s = np.linspace(0, history.duration_s, _BINS + 1)
    bins = np.split(values, np.searchsorted(times_s, edges_s[1:-1]))
    spread = [np.quantile(part, [0, 0.5, 1]) if len(part) else [np.nan] * 3 for part in bins]
    bottoms, middles, tops = y_of(np.array(spread).T)
    lefts, width = _x(history, edges_s[:-1]), _SPAN / _BINS
    sheet.band(_x(history, edges_s), tops, bottoms, RULE)
    sheet.line(lefts + width / 2, middles, INK, 0.6, marker="o", markersize=0.6, mew=0)
    return y_of


def _verdict_bar(sheet: Sheet, top: float, history: VerdictHistory) -> None:
    sheet.text(0, top + 2.2, "Verdict")
    sheet.boxes([(_LEFT, top, _SPAN, _BAR_MM)], PALE)
    readable = [s for s in history.stretches if s.verdict != UNREADABLE]
    spans = {v: [(s.start_s, s.end_s) for s in readable if s.verdict == v] for v in COLORS}
    spans[UNREADABLE] = [(s.start_s, s.end_s) for s in history.unreadable]
    spans[UNREADABLE] += [(gap.time_s, gap.time_s + (gap.duration_s or 1)) for gap in history.gaps]
    # Each sliver of the bar is shared by height, so that a brief verdict neither hides nor spreads.
    edges_s, y = np.linspace(0, history.duration_s, 2 * _BINS + 1), np.full(2 * _BINS, top)
    for verdict in (UNREADABLE, INFARCT, NO_INFARCT):
        heights = np.minimum(_BAR_MM * _coverage(spans[verdict], edges_s), top + _BAR_MM - y)
        sheet.band(_x(history, edges_s), y, y + heights, COLORS[verdict])
        y = y + heights
    for time_s in _ticks_s(history):
        sheet.text(
            _x(history, time_s), top + _BAR_MM + 3, history.clock(time_s), 6, GREY, ha="center"
        )
    x = float(_LEFT)
    keys = [(RED, "infarct pattern"), (BLUE, "no infarct pattern"), (AMBER, "unreadable")]
    for color, name in [*keys, (PALE, "gathering the first beats")]:
        sheet.boxes([(x, top + _BAR_MM + 5.2, 4, 2)], color)
        sheet.text(x + 5, top + _BAR_MM + 7, name, 6.5, GREY)
        x += text_width(name, 6.5) + 11


def _coverage(spans: list[tuple[float, float]], edges_s: Floats) -> Floats:
    """The share of each interval between `edges_s` that `spans` cover."""
    if not spans:
        return np.zeros(len(edges_s) - 1)
    starts, ends = np.array(sorted(spans)).T
    ends = np.maximum.accumulate(ends)
    starts = np.maximum(starts, np.r_[0, ends[:-1]])
    covered = np.cumsum(np.column_stack([np.zeros(len(starts)), ends - starts]))
    total = np.interp(edges_s, np.column_stack([starts, ends]).ravel(), covered)
    return np.diff(total) / np.diff(edges_s)
