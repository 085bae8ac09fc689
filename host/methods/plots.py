"""The methods' plots, as PNG files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes

from .figures import Figure

_OURS, _THEIRS, _FAINT = "#1f6fb2", "#c8501e", "#c9dcee"


def _canvas(width: float, height: float) -> matplotlib.figure.Figure:
    return matplotlib.figure.Figure((width, height), dpi=100, layout="constrained")


def _spans(figures: Sequence[Figure]) -> np.ndarray:
    return 100 * np.array([figure.interval or (np.nan, np.nan) for figure in figures]).T


def _tidy(axes: Axes, along: str) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    (axes.xaxis if along == "x" else axes.yaxis).grid(color="0.92")
    axes.set_axisbelow(True)


def against_published(figures: Sequence[Figure], title: str, path: Path) -> None:
    """The first measure of each figure that has an interval, and the published value of it."""
    shown = [figure for figure in figures if figure.interval]
    measures = [next(iter(figure.ours)) for figure in shown]
    canvas = _canvas(9, 1.6 + 0.45 * len(shown))
    axes, rows = canvas.subplots(), np.arange(len(shown))
    pairs = list(zip(shown, measures, strict=True))
    if shown:
        axes.hlines(rows, *_spans(shown), color=_FAINT, linewidth=7, label="95 % interval")
    axes.plot([100 * f.ours[m] for f, m in pairs], rows, "o", color=_OURS, label="ours")
    theirs = [100 * f.published.get(m, np.nan) for f, m in pairs]
    if np.isfinite(theirs).any():
        axes.plot(theirs, rows, "D", color=_THEIRS, fillstyle="none", label="published")
    axes.set_yticks(rows, [f"{f.title}\n{m.replace('_mi', ' MI')}" for f, m in pairs], size=9)
    axes.set(xlim=(0, 102), ylim=(max(len(shown), 1) - 0.4, -0.6), xlabel="%", title=title)
    _tidy(axes, "x")
    canvas.legend(loc="outside lower right", ncols=3, frameon=False)
    canvas.savefig(path)


def lead_ranking(ranking: Sequence[Figure], leads: Sequence[str], path: Path) -> None:
    """Accuracy by rank, over a grid that marks each triple's leads."""
    canvas = _canvas(10, 5)
    top, grid = canvas.subplots(2, sharex=True, height_ratios=(3, 2))
    ranks = np.arange(1, len(ranking) + 1)
    top.vlines(ranks, *_spans(ranking), color=_FAINT, linewidth=4)
    top.plot(
        ranks, [100 * figure.ours.get("accuracy", np.nan) for figure in ranking], ".", color=_OURS
    )
    top.set(ylabel="accuracy, %", title="Lead triples by patient, with 95 % intervals")
    _tidy(top, "y")
    for rank, figure in enumerate(ranking, 1):
        rows = [leads.index(lead) for lead in figure.title.split(", ")]
        grid.plot([rank] * len(rows), rows, "s", ms=5, color=_THEIRS if figure.published else _OURS)
    grid.set_yticks(range(len(leads)), leads)
    grid.set(xlabel="rank (orange: the paper's two triples)", xlim=(0, len(ranking) + 1))
    grid.invert_yaxis()
    _tidy(grid, "y")
    canvas.savefig(path)


def accuracy_by_rate(
    by_rate: Mapping[int, Figure], trained_hz: tuple[int, int], path: Path
) -> None:
    canvas = _canvas(8, 4)
    axes, rates, figures = canvas.subplots(), list(by_rate), list(by_rate.values())
    axes.axvspan(*trained_hz, color="0.95", label="trained rates")
    axes.fill_between(rates, *_spans(figures), color=_FAINT, label="95 % interval")
    accuracy = [100 * figure.ours.get("accuracy", np.nan) for figure in figures]
    axes.plot(rates, accuracy, "o-", color=_OURS, label="accuracy")
    axes.set(xscale="log", xlabel="sample rate, Hz", ylabel="accuracy, %")
    axes.set_title("One LSTM at each rate: PTB-XL fold 10, MI against normal")
    axes.set_xticks(rates, map(str, rates))
    axes.minorticks_off()
    _tidy(axes, "y")
    canvas.legend(loc="outside lower right", ncols=3, frameon=False)
    canvas.savefig(path)
