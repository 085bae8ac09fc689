"""Probability, heart rate, ST, rhythm and the headline over the whole recording."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from beatwise.device.analysis import Analysis
from beatwise.device.excerpt import Floats
from beatwise.device.formatting import duration
from beatwise.device.headlines import RHYTHMS, title_of, tone_of
from beatwise.device.median_beat import st_changes_uv

from .sheet import (
    AMBER,
    BLUE,
    GREY,
    INK,
    PALE,
    PURPLE,
    RED,
    RULE,
    TONES,
    WIDTH,
    Panel,
    Sheet,
    shorten,
    text_width,
)
from .verdict_history import VerdictHistory

Spans = dict[tuple[str, str], list[tuple[float, float]]]
"""Start and end times, by their name and colour."""

_RHYTHM_COLORS = {
    "fast-wide": PURPLE,
    "pause": INK,
    "irregular": "#2a9d8f",
    "fast": AMBER,
    "slow": BLUE,
}
_BAR_COLORS = {"st-elevation": "#f2788a", "fast-wide": PURPLE, "unreadable": RULE}
# A second of these matters, even in a day.
_NEVER_HIDDEN, _LEAST_MM = (PURPLE, INK, TONES["urgent"]), 0.6
_FIRST_BEATS_S = 5
_LEFT = 24
_SPAN = WIDTH - _LEFT
_BINS = 480
_MOST_DOTS = 400
_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400, 345600)
_PLOT_MM, _BAR_MM, _KEY_MM, _SPACE_MM = 13, 2.5, 4.5, 2.5


def trend_panel(history: VerdictHistory, analysis: Analysis) -> Panel:
    plots: list[Callable[[Sheet, VerdictHistory, float], None]] = []
    if analysis.probability is not None and analysis.threshold is not None:
        plots.append(partial(_probability, threshold=analysis.threshold))
    if analysis.heart_rate_bpm is not None and np.isfinite(history.bpm).any():
        plots.append(_rate)
    if any(map(st_changes_uv, history.measurements)):
        plots.append(_st_change)
    bars = {"Rhythm": _rhythm_spans(history), "Verdict": _headline_spans(history)}
    bars = {name: spans for name, spans in bars.items() if spans}
    plots_mm = len(plots) * (_PLOT_MM + _SPACE_MM) + 1

    def draw(sheet: Sheet, top: float) -> None:
        for index, plot in enumerate(plots):
            plot(sheet, history, top + 1 + index * (_PLOT_MM + _SPACE_MM))
        for time_s in _ticks_s(history):
            x = _x(history, time_s)
            align = "right" if x > WIDTH - 10 else "center"
            sheet.text(x, top + plots_mm + 0.7, history.clock(time_s), 6, GREY, ha=align)
        for index, (name, spans) in enumerate(bars.items()):
            _bar(sheet, top + plots_mm + 2.5 + index * (_BAR_MM + _KEY_MM), history, name, spans)

    each = f"median and range for each {duration(history.duration_s / _BINS)}"
    remark = "a dot for each beat" if len(history.time_s) <= _MOST_DOTS else each
    if analysis.probability is not None:
        remark += "   ·   the probability is that of the running median beat"
    height = plots_mm + 2 + len(bars) * (_BAR_MM + _KEY_MM)
    return Panel("Over time", remark if plots else "", WIDTH, height, draw)


def _probability(sheet: Sheet, history: VerdictHistory, top: float, threshold: float) -> None:
    y_of = _frame(sheet, history, top, "Probability", (0, 1))
    sheet.line([_LEFT, WIDTH], [y_of(threshold)] * 2, RED, 0.5, linestyle=(0, (4, 3)))
    sheet.text(0, top + _PLOT_MM / 2 + 4, "- - threshold", 6, RED)
    _values(sheet, history, history.time_s, history.probability, y_of)


def _rate(sheet: Sheet, history: VerdictHistory, top: float) -> None:
    low, high = np.nanquantile(history.bpm, [0.005, 0.995])
    limits = (max(0, 20 * math.floor(low / 20 - 0.1)), 20 * math.ceil(min(high, 300) / 20 + 0.1))
    _values(
        sheet,
        history,
        history.time_s,
        history.bpm,
        _frame(sheet, history, top, "Rate, bpm", limits),
    )


def _st_change(sheet: Sheet, history: VerdictHistory, top: float) -> None:
    """Of the lead that leaves its reference furthest."""
    changes = [st_changes_uv(each) for each in history.measurements]
    furthest = history.largest_change_uv() or max(
        filter(None, changes), key=lambda each: max(map(abs, each.values()))
    )
    lead = next(iter(furthest))
    values = np.array([each.get(lead, np.nan) for each in changes]) / 1000
    limit = max(0.2, math.ceil(10 * np.nanmax(np.abs(values))) / 10)
    y_of = _frame(sheet, history, top, "ST change,", (-limit, limit))
    sheet.text(0, top + _PLOT_MM / 2 + 4, shorten(f"mV, {lead}", _LEFT - 7, 6), 6)
    for episode in history.st_episodes:
        left, right = _x(history, max(0, episode["start_s"])), _x(history, history.end_of(episode))
        sheet.boxes([(left, top, right - left, _PLOT_MM)], TONES["urgent"], 0.15)
    sheet.line([_LEFT, WIDTH], [y_of(0)] * 2, GREY, 0.3)
    _values(sheet, history, np.array([each.time_s for each in history.measurements]), values, y_of)


def _x(history: VerdictHistory, time_s: Any) -> Any:
    return _LEFT + _SPAN * time_s / history.duration_s


def _ticks_s(history: VerdictHistory) -> Floats:
    step = next((s for s in _TICKS_S if history.duration_s / s <= 10), _TICKS_S[-1])
    return np.arange(-history.start_s % step, history.duration_s + 1e-6, step, dtype=float)


def _frame(
    sheet: Sheet, history: VerdictHistory, top: float, name: str, limits: tuple[float, float]
) -> Callable[[Any], Any]:
    """Returns the function that places a value."""
    height = _PLOT_MM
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
    return y_of


def _values(
    sheet: Sheet,
    history: VerdictHistory,
    times_s: Floats,
    values: Floats,
    y_of: Callable[[Any], Any],
) -> None:
    few, known = len(times_s) <= _MOST_DOTS, np.isfinite(values)
    times_s, values = times_s[known], values[known]
    if few:
        sheet.line(
            _x(history, times_s), y_of(values), linestyle="", marker="o", markersize=2, mew=0
        )
        return
    edges_s = np.linspace(0, history.duration_s, _BINS + 1)
    bins = np.split(values, np.searchsorted(times_s, edges_s[1:-1]))
    spread = [np.quantile(part, [0, 0.5, 1]) if len(part) else [np.nan] * 3 for part in bins]
    bottoms, middles, tops = y_of(np.array(spread).T)
    lefts, width = _x(history, edges_s[:-1]), _SPAN / _BINS
    sheet.band(_x(history, edges_s), tops, bottoms, RULE)
    sheet.line(lefts + width / 2, middles, INK, 0.6, marker="o", markersize=0.6, mew=0)


def _headline_spans(history: VerdictHistory) -> Spans:
    """The most serious come first. The seconds before the first verdict are left blank."""
    spans: Spans = {}
    stretches = history.headlines
    if (
        len(stretches) > 1
        and stretches[0].name == "unreadable"
        and stretches[0].length_s <= _FIRST_BEATS_S
        and not history.unreadable_within(0, 1)
    ):
        stretches = stretches[1:]
    for stretch in sorted(stretches, key=lambda each: list(TONES).index(tone_of(str(each.name)))):
        key = str(stretch.name)
        name = "No pattern verdict" if key == "unreadable" else title_of(key)
        color = _BAR_COLORS.get(key, TONES[tone_of(key)])
        spans.setdefault((name, color), []).append((stretch.start_s, stretch.end_s))
    return spans


def _rhythm_spans(history: VerdictHistory) -> Spans:
    spans = {
        (RHYTHMS[kind].capitalize(), color): [
            (each["start_s"], history.end_of(each))
            for each in history.rhythm_episodes
            if each["kind"] == kind
        ]
        for kind, color in _RHYTHM_COLORS.items()
    }
    return {key: found for key, found in spans.items() if found}


def _bar(sheet: Sheet, top: float, history: VerdictHistory, title: str, spans: Spans) -> None:
    sheet.text(0, top + 2.2, title)
    sheet.boxes([(_LEFT, top, _SPAN, _BAR_MM)], PALE)
    # Each sliver of the bar is shared by height, so that a brief span neither hides nor spreads.
    edges_s, y = np.linspace(0, history.duration_s, 2 * _BINS + 1), np.full(2 * _BINS, top)
    x = float(_LEFT)
    for (name, color), found in spans.items():
        least_s = history.duration_s * _LEAST_MM / _SPAN if color in _NEVER_HIDDEN else 0
        found = [(start_s, max(end_s, start_s + least_s)) for start_s, end_s in found]
        heights = np.minimum(_BAR_MM * _coverage(found, edges_s), top + _BAR_MM - y)
        sheet.band(_x(history, edges_s), y, y + heights, color)
        y = y + heights
        sheet.boxes([(x, top + _BAR_MM + 1.2, 3, 2)], color)
        sheet.text(x + 4, top + _BAR_MM + 3, name, 6.5, GREY)
        x += text_width(name, 6.5) + 7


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
