"""The numbers of a result, as the terminal and the manual's tables both write them."""

import textwrap
from collections.abc import Iterable
from typing import Any

_NAMES = {"auc": "AUC", "f1": "F1", "youden": "Youden's J", "called_mi": "called MI"}
_NAMES |= {"mi_distance": "MI distance"}
_PLACES = {"auc": 3, "youden": 3, "separability": 4, "control_distance": 2, "mi_distance": 2}
_TASKS = ("auc_vs_norm", "auc_vs_all")
FAIR_HEAD: tuple[str, ...] = ("Classifier", "Input", "Parameters", "AUC against normal")
FAIR_HEAD += ("AUC against all", "int8 kB", "Latency, µs")


def name_of(measure: str) -> str:
    return _NAMES.get(measure, measure.replace("_", " "))


def number(measure: str, value: float | None, places: int = 1) -> str:
    if value is None:
        return "–"
    return f"{value:.{_PLACES[measure]}f}" if measure in _PLACES else f"{100 * value:.{places}f}"


def ours(figure: dict[str, Any], measure: str) -> str:
    """With its interval, if it has one."""
    text = number(measure, figure["ours"].get(measure), figure["places"])
    first = measure == next(iter(figure["ours"]), None)
    if interval := figure["interval"] if first else figure.get("intervals", {}).get(measure):
        text += " ({}–{})".format(*(number(measure, end, figure["places"]) for end in interval))
    return text


def theirs(figure: dict[str, Any], measure: str) -> str:
    return number(measure, figure["published"].get(measure), 2)


def counts(figure: dict[str, Any]) -> str:
    classes = figure["counts"].items()
    return ", ".join(f"{name} {n['patients']:,} ({n['samples']:,})" for name, n in classes)


def fair_cells(row: dict[str, Any]) -> list[str]:
    int8, best = row["int8"], row["int8"] or row["float"]
    cells = [row["name"], row["input"], f"{row['parameters']:,}"]
    for task in _TASKS:
        values = (best[task], *best["intervals"][task])
        cells.append("{} ({}–{})".format(*(number("auc", value) for value in values)))
    sizes = [f"{int8['bytes'] / 1000:,.0f}", f"{int8['latency_us']:,.0f}"] if int8 else ["–", "–"]
    return cells + sizes


def float_aucs(row: dict[str, Any]) -> str:
    return " / ".join(number("auc", row["float"][task]) for task in _TASKS)


def bullets(heading: str, lines: Iterable[str]) -> list[str]:
    wrapped = [textwrap.fill(x, 100, initial_indent="- ", subsequent_indent="  ") for x in lines]
    return ["", heading, *wrapped] if wrapped else []
