"""The beat of an ST episode, over the reference beat."""

import numpy as np

from beatwise.device.median_beat import MedianBeat

from .beat_grid import BeatGrid
from .sheet import GREY, RED, Panel, Sheet

_MOST_LEADS = 6


def overlay_panel(
    present: MedianBeat,
    present_from: str,
    reference: MedianBeat | None,
    reference_from: str,
    changes_uv: dict[str, int],
) -> Panel:
    """`changes_uv` has the largest first, and those leads are shown."""
    changed = [lead for lead in changes_uv if lead in present.traces][:_MOST_LEADS]
    leads = [lead for lead in present.traces if lead in changed or not changed][:_MOST_LEADS]
    before = reference.traces if reference else {}
    traces = {n: np.r_[present.traces[n], before.get(n, [])] for n in leads}
    grid = BeatGrid(traces, calibrated=True)

    def draw(sheet: Sheet, top: float) -> None:
        for cell in grid.cells(sheet, top):
            if cell.lead in before:
                cell.draw(sheet, before[cell.lead], GREY, 0.7)
            cell.draw(sheet, present.traces[cell.lead], RED, 1.0)
            cell.name(sheet, "change", changes_uv.get(cell.lead))

    key: list[tuple[str | None, str]] = [(RED, f"The median beat in the episode, {present_from}.")]
    if before.keys() & leads:
        key.append((GREY, f"The reference beat, {reference_from}."))
    else:
        key.append((None, "This recording has no beat at the reference level to show with it."))
    return Panel("ST change against the reference", grid.scale, grid.width, grid.height, draw, key)
