"""The median beats, shaded by what drove the score, with their ST levels."""

from collections.abc import Mapping

import numpy as np

from beatwise.device.median_beat import BEFORE_S, MedianBeat
from beatwise.device.signal import SignalFormat

from .beat_grid import MM_PER_S, BeatGrid, Cell
from .occlusion import STEP_S, Influence
from .sheet import BLUE, RED, Key, Panel, Sheet

# An effect smaller than this is not shaded in full, although it be the largest.
_FULL_LOGIT = 0.5


def beat_panel(
    beat: MedianBeat,
    influence: Influence | None,
    levels_uv: Mapping[str, int | None],
    start: str,
    format: SignalFormat,
) -> Panel:
    grid = BeatGrid(beat.traces, format.scale_known)
    measured = any(uv is not None for uv in levels_uv.values())

    def draw(sheet: Sheet, top: float) -> None:
        for cell in grid.cells(sheet, top):
            if influence and cell.lead in influence.logits:
                _shade(sheet, cell, influence)
            cell.draw(sheet, beat.traces[cell.lead])
            cell.name(sheet, "ST", levels_uv.get(cell.lead))

    title = "Median beat" + " and ST level" * measured
    remark = f"{beat.beats} normal beats from {start}   ·   {grid.scale}"
    return Panel(title, remark, grid.width, grid.height, draw, _key(influence, measured, format))


def _shade(sheet: Sheet, cell: Cell, influence: Influence) -> None:
    left, top, _, height = cell.box
    full = max(_FULL_LOGIT, *(np.abs(logits).max() for logits in influence.logits.values()))
    shares = influence.logits[cell.lead] / full
    strong = np.abs(shares) >= 0.2
    lefts = left + (influence.at_s[strong] + BEFORE_S - STEP_S / 2) * MM_PER_S
    sheet.boxes(
        [(x, top + 4.5, STEP_S * MM_PER_S, height - 5) for x in lefts],
        [RED if share > 0 else BLUE for share in shares[strong]],
        0.5 * np.abs(shares[strong]),
    )


def _key(influence: Influence | None, measured: bool, format: SignalFormat) -> Key:
    key: Key = []
    if influence:
        key += [
            (RED, "This part of the beat pushed the model towards an infarct pattern."),
            (BLUE, f"This pushed it away. The model reads {', '.join(influence.logits)}."),
        ]
    if not measured:
        why = "" if format.scale_known else ", because the scale is unknown"
        return [*key, (None, f"ST is not measured{why}.")]
    text = "ST is read 60 ms after the J point, against the PR segment."
    return [*key, (None, text)]
