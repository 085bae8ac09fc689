"""ECG paper with a cell for each lead's median beat, tall enough for all of it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from beatwise.device.excerpt import Floats
from beatwise.device.formatting import millivolts
from beatwise.device.median_beat import AFTER_S, BEFORE_S
from beatwise.kernels.samples import RATE_HZ

from .sheet import INK, PALE, RULE, Box, Sheet, shorten
from .strips import pulse

MM_PER_S = 50
_CELL_MM = round((BEFORE_S + AFTER_S) * MM_PER_S)
_MARGIN, _COLUMNS = 20, 6
_ROOM_MM, _ROW_ROOM_MM, _LABEL_MM = 70, 50, 4.5
_NOTABLE_UV = 100


@dataclass(frozen=True)
class Cell:
    lead: str
    box: Box
    zero: float
    gain: float

    def draw(self, sheet: Sheet, trace: Floats, color: str = INK, width: float = 0.8) -> None:
        x = self.box[0] + np.arange(len(trace)) * MM_PER_S / RATE_HZ
        sheet.line(x[4:-4], self.zero - self.gain * trace[4:-4], color, width)

    def name(self, sheet: Sheet, what: str, level_uv: int | None) -> None:
        """In a band of their own over the beat: the lead, and its level if it has one."""
        left, top, width, _ = self.box
        room = width - 2 if level_uv is None else 14
        sheet.text(left + 1, top + 3.6, shorten(self.lead, room, 8.5, "bold"), 8.5, weight="bold")
        if level_uv is not None:
            text = f"{what} {millivolts(level_uv)}".replace("-", "−")
            weight = "bold" if abs(level_uv) >= _NOTABLE_UV else "normal"
            sheet.text(left + width - 3, top + 3.6, text, 6.5, ha="right", weight=weight)


class BeatGrid:
    """Twice the standard gain if there is room, and less for a very large beat."""

    def __init__(self, traces: Mapping[str, Floats], calibrated: bool) -> None:
        self._traces, self._calibrated = traces, calibrated
        leads = list(traces)
        self._rows = [leads[start : start + _COLUMNS] for start in range(0, len(leads), _COLUMNS)]
        self._gain = 20.0
        while self.height > max(_ROOM_MM, _ROW_ROOM_MM * len(self._rows)):
            self._gain /= 2
        self.width = _MARGIN + _CELL_MM * len(self._rows[0])
        gain = f"{self._gain:g} mm/mV" if calibrated else "amplitude not calibrated"
        self.scale = f"{MM_PER_S} mm/s   ·   {gain}"

    @property
    def height(self) -> int:
        return sum(sum(self._extent(row)) for row in self._rows)

    def cells(self, sheet: Sheet, top: float) -> Iterator[Cell]:
        sheet.grid((0, top, self.width, self.height), (PALE, RULE))  # pink would hide the colours
        for row in self._rows:
            up, down = self._extent(row)
            if self._calibrated:
                pulse(sheet, 5, top + up, 0.2 * MM_PER_S, self._gain)
            for column, lead in enumerate(row):
                box = (_MARGIN + column * _CELL_MM, top, _CELL_MM, up + down)
                yield Cell(lead, box, top + up, self._gain)
            top += up + down

    def _extent(self, leads: list[str]) -> tuple[int, int]:
        """Millimetres above and below the baseline, in whole squares."""
        values = self._gain * np.concatenate([self._traces[lead] for lead in leads])
        up, down = max(values.max() + _LABEL_MM, self._gain + 1), max(0.5 - values.min(), 5)
        return 5 * math.ceil(up / 5), 5 * math.ceil(down / 5)
