"""A result as text for the terminal."""

from typing import Any

from . import cells
from .conclusions import at_chance
from .results import Result
from .settings import DATABASES


def _fair_row(row: dict[str, Any], result: Result) -> list[str]:
    named = dict(zip(cells.FAIR_HEAD, cells.fair_cells(row), strict=True))
    if row["int8"] and row["float"]:
        named["AUCs before int8"] = cells.float_aucs(row)
    named["Records with no score"] = str((row["int8"] or row["float"])["unscored"])
    named["Patients (records)"] = cells.counts(result)
    return [f"  {head:<24}{cell}" for head, cell in named.items() if cell != "–"]


def _figure(figure: dict[str, Any]) -> list[str]:
    lines = [figure["title"]]
    if figure["refused"]:
        lines.append(f"  no figure: {figure['refused']}")
    else:
        lines.append(f"  patients (samples): {cells.counts(figure)}")
        if shares := figure.get("shares"):
            mix = " : ".join(f"{100 * share:.0f}" for share in shares)
            lines.append(f"  classes weighted {mix}")
    if training := figure.get("training"):
        late = training["out_of_time"]
        lines.append(
            f"  networks: {training['networks']}; median epochs: {training['epochs']['median']:g}; "
            f"balanced accuracy on what they learnt from: {100 * training['balanced_accuracy']:.0f}"
            + (f"; stopped by --cpu-minutes: {late}" if late else "")
        )
    if at_chance(figure):
        lines.append("  on the tested samples it is no better than chance")
    if measures := [m for m in figure["ours"] | figure["published"] if m != "mean_recall"]:
        lines.append(f"  {'':<20}{'ours (95 %)':<22}published")
    return lines + [
        f"  {cells.name_of(m):<20}{cells.ours(figure, m):<22}{cells.theirs(figure, m)}"
        for m in measures
    ]


def as_text(result: Result) -> str:
    where = f", on {DATABASES[result['database']]}" if "figures" in result else ""
    lines = [f"{result['method']}: {result['study']}{where}"]
    for row in result.get("rows", ()):
        lines += ["", *_fair_row(row, result)]
    for figure in result.get("figures", ()):
        lines += ["", *_figure(figure)]
    lines += cells.bullets("Changed in this run:", result["changed"])
    return "\n".join(
        lines + cells.bullets("How this differs from the paper:", result["departures"])
    )
