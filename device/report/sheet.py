"""A page to draw on in millimetres, from the top left of its printed area."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike

from .fonts import drawable

# A4, with a printed area that also fits US Letter at full size.
PAGE_MM = (297, 210)
WIDTH, HEIGHT = 260, 192
MM_PER_S, MM_PER_MV = 25, 10
LINE_MM = 3.7

INK, GREY, RULE, PALE = "#15181d", "#5b6470", "#b9c0c9", "#e9ecf0"
RED, BLUE, AMBER, PURPLE = "#b3202c", "#1f5fa8", "#9a6200", "#7b2d9e"
TONES = {
    "urgent": "#e0001b",
    "warning": "#c25400",
    "infarct": "#8c1722",
    "borderline": "#b97a00",
    "clear": BLUE,
    "unreadable": GREY,
}
_PINK = "#f8dcdc", "#e9a6a6"
_POINTS_PER_MM = 72 / 25.4

Box = tuple[float, float, float, float]
"""Left, top, width and height."""
Key = list[tuple[str | None, str]]
"""Sentences that explain a drawing, each with the colour that it is about."""


@dataclass(frozen=True)
class Panel:
    """A drawing with its words. `draw(sheet, top)` fills `width` by `height`."""

    title: str
    remark: str
    width: float
    height: float
    draw: Callable[["Sheet", float], None]
    key: Key = field(default_factory=list)


class Sheet:
    def __init__(
        self, size: tuple[float, float] = PAGE_MM, printed: tuple[float, float] = (WIDTH, HEIGHT)
    ) -> None:
        width, height = size
        self.figure = Figure(figsize=(width / 25.4, height / 25.4), facecolor="white")
        left, top = (width - printed[0]) / 2, (height - printed[1]) / 2
        self._axes = self.figure.add_axes((0, 0, 1, 1))
        self._axes.set(xlim=(-left, width - left), ylim=(height - top, -top))
        self._axes.set_axis_off()
        self._drawn = 0

    def _on_top(self) -> int:
        self._drawn += 1
        return self._drawn

    def text(
        self, x: float, y: float, text: str, size: float = 7.5, color: str = INK, **style: Any
    ) -> None:
        """`y` is the baseline. The text is never read as markup."""
        text, families = drawable(text)
        self._axes.text(
            x, y, text, family=families, size=size, color=color, parse_math=False,
            zorder=self._on_top(), **style,
        )  # fmt: skip

    def lines(self, x: float, y: float, lines: list[str], color: str = INK) -> float:
        """Returns the baseline after the last one."""
        for index, line in enumerate(lines):
            self.text(x, y + index * LINE_MM, line, color=color)
        return y + len(lines) * LINE_MM

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        color: str = INK,
        width: float = 0.6,
        **style: Any,
    ) -> None:
        line = Line2D(
            np.asarray(x), np.asarray(y), linewidth=width, color=color, solid_joinstyle="round",
            solid_capstyle="butt", zorder=self._on_top(), snap=False, **style,
        )  # fmt: skip
        self._axes.add_line(line)

    def boxes(self, boxes: list[Box], color: Any, alpha: Any = 1.0) -> None:
        corners = [[(x, y), (x + w, y), (x + w, y + h), (x, y + h)] for x, y, w, h in boxes]
        if corners:
            self._axes.add_collection(
                PolyCollection(
                    corners, facecolors=color, alpha=alpha, linewidths=0, zorder=self._on_top()
                ),
                autolim=False,
            )

    def band(self, edges: ArrayLike, tops: ArrayLike, bottoms: ArrayLike, color: str) -> None:
        """Boxes side by side, as one shape with no seams."""
        x, upper, lower = np.repeat(edges, 2)[1:-1], np.repeat(tops, 2), np.repeat(bottoms, 2)
        self._axes.fill_between(
            x, upper, lower, where=lower > upper + 1e-6, color=color, linewidth=0,
            zorder=self._on_top(),
        )  # fmt: skip

    def grid(self, box: Box, colors: tuple[str, str] = _PINK) -> None:
        """ECG paper: a fine line each millimetre, and a bold one each five."""
        left, top, width, height = box
        for step, color, weight in ((1, colors[0], 0.25), (5, colors[1], 0.45)):
            down = [[(x, top), (x, top + height)] for x in left + np.arange(0, width + 0.1, step)]
            across = [
                [(left, y), (left + width, y)] for y in top + np.arange(0, height + 0.1, step)
            ]
            lines = LineCollection(
                down + across, colors=color, linewidths=weight, zorder=self._on_top(), snap=False
            )
            self._axes.add_collection(lines, autolim=False)


def text_width(text: str, size: float = 7.5, weight: str = "normal") -> float:
    text, families = drawable(text)
    font = FontProperties(family=families, size=size, weight=weight)
    return float(text_to_path.get_text_width_height_descent(text, font, False)[0] / _POINTS_PER_MM)


def shorten(text: str, width: float, size: float = 7.5, weight: str = "normal") -> str:
    text = text[:200]
    while len(text) > 1 and text_width(text, size, weight) > width:
        text = text[:-2] + "…"
    return text


def wrap(text: str, width: float, size: float = 7.5, weight: str = "normal") -> list[str]:
    """A number keeps its unit on the same line."""
    lines: list[str] = []
    for word in re.split(r" (?!(?:h|min|s|ms|mV)\b)", text) if text else ():
        if lines and text_width(f"{lines[-1]} {word}", size, weight) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(shorten(word, width, size, weight))
    return lines
