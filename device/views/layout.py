"""Where everything goes on a terminal of any size."""

import textwrap
from collections.abc import Sequence

import numpy as np

from beatwise.device.events import DISCLAIMER
from beatwise.device.headlines import kind_of
from beatwise.kernels.samples import LEAD_OFF, MISSING, RATE_HZ

from .plot import strokes
from .scene import Panel, Scene
from .screen import Screen, plain

_MARGIN = 6
_MIN_LANE_ROWS = 6
_ERASED_CELLS = 2
_MAX_SWEEP_TICKS = 12 * RATE_HZ
# For UTF-8 terminals, and for the others.
_GLYPHS = {
    "normal": "●o",
    "supraventricular": "SS",
    "ventricular": "VV",
    "unclassified": "×x",
    "noise": "×x",
    "gap": "░/",
    "filled": "━#",
    "empty": "─-",
    "threshold": "┃|",
    "dot": "·-",
    "beat": "│|",
}
_KEY = {
    "normal": "normal",
    "supraventricular": "supraventricular",
    "ventricular": "ventricular",
    "unclassified": "unsure",
}
_MARK_STYLES = {"normal": "clear", "unclassified": "dim", "noise": "dim"}


class Layout:
    def __init__(self, scene: Scene, notes: Sequence[str], unicode: bool) -> None:
        self._scene, self._unicode = scene, unicode
        self._notes = [plain(note, unicode) for note in notes]
        self._glyph = {name: pair[not unicode] for name, pair in _GLYPHS.items()}

    def draw(self, columns: int, rows: int) -> Screen:
        self._screen = Screen(columns, rows)
        with self._scene.lock:
            panel = self._scene.panel()
            self._title(panel)
            top = self._verdict(panel)
            bottom = self._footer(panel, top)
            if bottom - top >= 3 and columns >= _MARGIN + 10:
                self._sweep(top, bottom)
        return self._screen

    def _wrap(self, text: str) -> list[str]:
        return textwrap.wrap(plain(text, self._unicode), max(1, self._screen.columns - 2))

    def _title(self, panel: Panel) -> None:
        screen, session = self._screen, self._scene.session
        facts = [panel.clock]
        if screen.columns >= 70:
            facts[:0] = [
                f"model {session.model or 'none'}"[:26],
                f"{session.format.rate_hz:.0f} Hz",
            ]
        right = f" {self._glyph['dot']} ".join(facts)
        screen.put(0, screen.put(0, 1, "Beatwise  ", "bold"), plain(session.source, self._unicode))
        screen.put(0, screen.columns - len(right) - 3, f"  {plain(right, self._unicode)} ", "dim")

    def _verdict(self, panel: Panel) -> int:
        screen = self._screen
        said = panel.said
        style = {"waiting": "banner", "stale": "banner-unreadable"}.get(said.tone)
        # Without colour, the marks tell an urgent banner from the others.
        title = f"!! {said.title} !!" if said.tone == "urgent" else said.title
        screen.put(1, 0, title.upper().center(screen.columns), style or f"banner-{said.tone}")

        rate = "--" if panel.heart_rate_bpm is None else f"{panel.heart_rate_bpm:.0f}"
        column = screen.put(2, 1, f"{rate:>3} bpm", "pulse")
        wide = screen.columns >= 52
        column = screen.put(2, column + 2, " Signal " if wide else "", "dim")
        good = panel.quality == "good"
        column = screen.put(2, column, f"{panel.quality:<15}", "bold" if good else "unreadable")
        column = screen.put(2, column + 1, "Probability " if wide else "p ", "dim")
        text = " -- " if panel.probability is None else f"{panel.probability:.2f}"
        column = screen.put(2, column, text, panel.pattern if panel.probability is not None else "")
        self._gauge(column + 1, min(40, screen.columns - column - 2), panel)

        # What to do is worth more than rows of the trace.
        alarming = said.tone in ("urgent", "warning")
        paragraphs = [
            (said.detail, "" if good or alarming else "unreadable"),
            (said.advice, "bold" if alarming else "" if good else "unreadable"),
            (" ".join(said.cautions), "unreadable"),
            (" ".join(said.findings), ""),
        ]
        lines = [(line, style) for text, style in paragraphs for line in self._wrap(text)]
        for row, (line, style) in enumerate(lines):
            screen.put(3 + row, 1, line, style)
        return 3 + max(3 if screen.rows >= 24 else 1, len(lines))

    def _gauge(self, column: int, width: int, panel: Panel) -> None:
        threshold = self._scene.session.threshold
        if width < 8 or threshold is None:
            return
        self._screen.put(2, column, self._glyph["empty"] * width, "dim")
        if panel.probability is not None:
            filled = self._glyph["filled"] * round(panel.probability * width)
            self._screen.put(2, column, filled, panel.pattern)
        at = min(width - 1, int(threshold * width))
        self._screen.put(2, column + at, self._glyph["threshold"], "bold")

    def _footer(self, panel: Panel, top: int) -> int:
        screen = self._screen
        lines = [(line, "") for note in self._notes for line in self._wrap(note)]
        lines += [(line, "dim") for line in self._wrap(DISCLAIMER)]
        lines.insert(0, (plain(panel.status, self._unicode), "bold"))
        lines = lines[: max(0, screen.rows - top - 6)]
        bottom = screen.rows - len(lines)
        for row, (line, style) in enumerate(lines):
            screen.put(bottom + row, 1, line, style)
        if bottom - top < 6:
            return bottom
        if bottom - top >= 8:
            bottom -= 1
            self._measurements(bottom, panel)
        return self._key(bottom, panel)

    def _measurements(self, row: int, panel: Panel) -> None:
        screen = self._screen
        column = screen.put(row, 1, "ST change ", "dim")
        style = "urgent" if panel.said.tone == "urgent" else ""
        column = screen.put(row, column, plain(panel.st, self._unicode), style)
        text = panel.intervals.replace(" ms,", ",")
        if column + len(text) + 3 < screen.columns:
            screen.put(row, screen.columns - len(text) - 1, text, "dim")

    def _key(self, bottom: int, panel: Panel) -> int:
        screen = self._screen
        column = 1
        for mark, meaning in _KEY.items():
            column = self._mark(bottom - 1, column, mark)
            column = screen.put(bottom - 1, column, f" {meaning}  ", "dim")
        column = screen.put(bottom - 1, column, self._glyph["gap"], "unreadable")
        column = screen.put(bottom - 1, column, f" gaps: {panel.gaps}  ", "dim")
        if column + 12 < screen.columns:
            screen.put(bottom - 1, screen.columns - 13, "Ctrl-C stops", "dim")
        return bottom - 1

    def _mark(self, row: int, column: int, mark: str) -> int:
        return self._screen.put(row, column, self._glyph[mark], _MARK_STYLES.get(mark, mark))

    def _sweep(self, top: int, bottom: int) -> None:
        """Like a bedside monitor's, the picture stands still and is overwritten from the left."""
        scene = self._scene
        self._cells = self._screen.columns - _MARGIN - 1
        # 64 ms a cell at 80 columns; finer on a wide terminal.
        self._cell_ticks = max(
            2, min(16 if self._cells < 120 else 10, _MAX_SWEEP_TICKS // self._cells)
        )
        self._cell_ticks -= self._cell_ticks % 2
        end = scene.head() // self._cell_ticks
        self._shown = range(max(0, end - self._cells + _ERASED_CELLS), end)

        rows = bottom - top - 1
        self._screen.put(top, 1, "beat", "dim")
        if scene.trace:
            channels = sorted(scene.channels_by_interest()[: max(1, rows // _MIN_LANE_ROWS)])
            for lane, channel in enumerate(channels):
                height = rows // len(channels)
                self._lane(channel, top + 1 + lane * height, height)
        elif scene.beats or scene.verdicts:
            self._events_only(top + 1, rows)
        for beat in scene.beats:
            if (cell := self._cell(beat.time_s)) in self._shown:
                self._mark(top, self._column(cell), kind_of(beat))

    def _cell(self, time_s: float) -> int:
        return round(time_s * RATE_HZ) // self._cell_ticks

    def _column(self, cell: int) -> int:
        return _MARGIN + cell % self._cells

    def _lane(self, channel: int, top: int, rows: int) -> None:
        screen, signal, trace = self._screen, self._scene.session.format, self._scene.trace
        assert trace
        extent_uv = trace.extents_uv()[channel]
        if signal.scale_known and rows >= 4:
            for row, uv in ((top, extent_uv[1]), (top + rows - 1, extent_uv[0])):
                screen.put(row, 1, f"{uv / 1000:+.{1 if abs(uv) < 9950 else 0}f}"[:5], "dim")
        name = plain(signal.leads[channel], self._unicode)[: _MARGIN - 2]
        screen.put(top + (rows - 1) // 2, 1, name, "pulse")
        if rows >= 4:
            screen.put(top + (rows + 1) // 2, 1, "mV" if signal.scale_known else "? mV", "dim")
        if not self._shown:
            return

        start, stop = self._shown.start * self._cell_ticks, self._shown.stop * self._cell_ticks
        values = np.full(stop - start + 1, MISSING, np.int32)
        first, kept = trace.since(start - 1)
        values[first - start + 1 :] = kept[: stop - first, channel]
        cells = values[1:].reshape(-1, self._cell_ticks)
        split = self._cells - self._shown.start % self._cells
        for row, line in enumerate(strokes(cells, values[0], extent_uv, rows, self._unicode)):
            screen.put(top + row, self._column(self._shown.start), line[:split], "trace")
            screen.put(top + row, _MARGIN, line[split:], "trace")
        for index in np.flatnonzero((cells <= LEAD_OFF).any(1)):
            self._shade(self._shown[index], top, rows)

    def _shade(self, cell: int, top: int, rows: int) -> None:
        for row in range(top, top + rows):
            self._screen.put(row, self._column(cell), self._glyph["gap"], "unreadable")

    def _events_only(self, top: int, rows: int) -> None:
        screen, height = self._screen, min(3, rows - 1)
        for cell in self._shown:
            screen.put(top + height - 1, self._column(cell), self._glyph["empty"], "dim")
        for gap in self._scene.gaps:
            end = self._shown.stop
            if gap.duration_s is not None:
                end = min(end, self._cell(gap.time_s + gap.duration_s) + 1)
            for cell in range(max(self._shown.start, self._cell(gap.time_s)), end):
                self._shade(cell, top, height)
        for beat in self._scene.beats:
            if (cell := self._cell(beat.time_s)) in self._shown:
                for row in range(top, top + height):
                    screen.put(row, self._column(cell), self._glyph["beat"], "trace")
        note = "The board sends beats and verdicts, but not its signal."
        screen.put(top + min(height + 1, rows - 1), _MARGIN, note, "dim")
