"""Lays a report out on A4 pages."""

from collections.abc import Callable
from dataclasses import dataclass

from beatwise import __version__

from .contents import Contents
from .sheet import (
    AMBER,
    GREY,
    HEIGHT,
    INK,
    LINE_MM,
    RULE,
    TONES,
    WIDTH,
    Panel,
    Sheet,
    shorten,
    text_width,
    wrap,
)
from .words import UNREVIEWED, Front, Notes

_ROOM_MM = HEIGHT - 5
_SPACE_MM, _TITLE_MM = 3, 5
_FACTS_MM, _FACT_MM = 112, 4
_COLUMN_LINES = 32
_KEY_BESIDE_MM = 80


@dataclass(frozen=True)
class _Section:
    """`draw(sheet, top)` fills the page's width for `height`."""

    height: float
    draw: Callable[[Sheet, float], None]


def draw_pages(title: str, contents: Contents) -> list[Sheet]:
    head = _front(contents.front)
    room_mm = _ROOM_MM - head.height - _SPACE_MM - _TITLE_MM - LINE_MM - 1
    rest = [*map(_panel, contents.panels), _notes(contents.notes)]
    if _height(rest) < _ROOM_MM / 3:
        room_mm -= _height(rest)  # too little for a page of its own
    # The ECG is spread over its room, unless that costs a page.
    choices = ([head, _panel(contents.ecg(room_mm, spread)), *rest] for spread in (True, False))
    pages = min(map(_paginate, choices), key=len)
    sheets = [Sheet() for _ in pages]
    for number, (sheet, sections) in enumerate(zip(sheets, pages, strict=True), 1):
        for index, section in enumerate(sections):
            section.draw(sheet, _height(sections[:index]))
        _footer(sheet, title, number, len(pages))
    return sheets


def _height(sections: list[_Section]) -> float:
    return sum(section.height + _SPACE_MM for section in sections)


def _paginate(sections: list[_Section]) -> list[list[_Section]]:
    """In order. A last page that would be nearly blank takes more from the one before."""
    pages = [sections[:2]]
    for section in sections[2:]:
        if _height(pages[-1]) + section.height > _ROOM_MM:
            pages.append([])
        pages[-1].append(section)
    while len(pages) > 1 and _height(pages[-1]) < _ROOM_MM / 2:
        before, last = pages[-2:]
        if len(before) <= 1 + (len(pages) == 2) or _height(last) + before[-1].height > _ROOM_MM:
            break
        last.insert(0, before.pop())
    return pages


def _front(front: Front) -> _Section:
    said, left = front.said, _FACTS_MM + 4
    paragraphs = [
        (said.detail, INK, "normal"),
        (said.advice, INK, "bold"),
        *((text, AMBER, "normal") for text in said.cautions),
        (" ".join(said.findings), INK, "normal"),
    ]
    lines = [
        (line, color, weight)
        for text, color, weight in paragraphs
        for line in wrap(text, WIDTH - left, weight=weight)
    ]
    height = max(_FACT_MM * len(front.facts), 5.5 + LINE_MM * len(lines))

    def draw(sheet: Sheet, top: float) -> None:
        sheet.text(0, top + 4.5, "ECG report", 14, weight="bold")
        sheet.text(WIDTH, top + 4.5, UNREVIEWED, 8, ha="right")
        sheet.line([0, WIDTH], [top + 6.5] * 2, INK, 0.8)
        for index, (name, value) in enumerate(front.facts.items()):
            y = top + 11 + _FACT_MM * index
            sheet.text(0, y, name, 8, GREY)
            sheet.text(18, y, shorten(value, _FACTS_MM - 20, 8), 8)
        sheet.boxes([(_FACTS_MM, top + 8.3, 1.2, height - 0.5)], TONES[said.tone])
        sheet.text(left, top + 12.3, said.title, 13, TONES[said.tone], weight="bold")
        for index, (line, color, weight) in enumerate(lines):
            sheet.text(left, top + 16.4 + LINE_MM * index, line, color=color, weight=weight)
        sheet.text(0, top + 11.5 + height, front.warning, 7, GREY)

    return _Section(11.5 + height, draw)


def _panel(panel: Panel) -> _Section:
    beside = panel.width <= WIDTH - _KEY_BESIDE_MM
    left = panel.width + 6 if beside else 0
    key = [(color, wrap(text, WIDTH - left - 6)) for color, text in panel.key]
    key_mm = LINE_MM * sum(len(lines) for _, lines in key) + bool(key)

    def draw(sheet: Sheet, top: float) -> None:
        sheet.text(0, top + 3.2, panel.title, 9, weight="bold")
        sheet.text(WIDTH, top + 3.2, panel.remark, 7, GREY, ha="right")
        panel.draw(sheet, top + _TITLE_MM)
        y = top + _TITLE_MM + 3.6 + (0 if beside else panel.height)
        for color, lines in key:
            if color:
                sheet.boxes([(left, y - 2.3, 4, 2.6)], color, 0.7)
            y = sheet.lines(left + 5.5 * bool(color), y, lines, GREY)

    height = max(panel.height, key_mm) if beside else panel.height + key_mm
    return _Section(_TITLE_MM + height, draw)


def _notes(notes: Notes) -> _Section:
    """In columns, which are wider for more text."""
    least = {title: text_width(title, 9, "bold") for title in notes}
    sizes = {title: sum(map(len, texts)) for title, texts in notes.items()}
    spare = WIDTH - 6 * (len(notes) - 1) - sum(least.values())
    widths = {title: least[title] + spare * sizes[title] / sum(sizes.values()) for title in notes}
    columns = {
        title: [line for text in texts for line in wrap(text, widths[title])][:_COLUMN_LINES]
        for title, texts in notes.items()
    }

    def draw(sheet: Sheet, top: float) -> None:
        x = 0.0
        for title, lines in columns.items():
            sheet.text(x, top + 3.2, title, 9, weight="bold")
            sheet.lines(x, top + 7.6, lines)
            x += widths[title] + 6

    return _Section(4.5 + LINE_MM * max(map(len, columns.values())), draw)


def _footer(sheet: Sheet, title: str, page: int, pages: int) -> None:
    sheet.line([0, WIDTH], [HEIGHT - 3.5] * 2, RULE, 0.4)
    sheet.text(0, HEIGHT, f"Beatwise {__version__}   ·   {shorten(title, 100, 6.5)}", 6.5, GREY)
    text = f"Print at actual size: a large square is 5 mm   ·   Page {page} of {pages}"
    sheet.text(WIDTH, HEIGHT, text, 6.5, GREY, ha="right")
