"""A grid of character cells, and the ANSI text that turns one grid into the next."""

import unicodedata
from itertools import groupby

# Each style in colour, and without.
_STYLES = {
    "": ("", ""),
    "bold": ("1", "1"),
    "dim": ("2", "2"),
    "trace": ("32", ""),
    "pulse": ("1;32", "1"),
    "clear": ("1;36", "1"),
    "infarct": ("1;31", "1"),
    "borderline": ("1;33", "1"),
    "urgent": ("1;31", "1"),
    "unreadable": ("33", ""),
    "supraventricular": ("1;33", "1"),
    "ventricular": ("1;35", "1"),
    "banner-urgent": ("1;97;101", "1;7"),
    "banner-warning": ("1;30;103", "1;7"),
    "banner-borderline": ("30;43", "1;7"),
    "banner-clear": ("1;97;44", "1;7"),
    "banner-infarct": ("1;97;41", "1;7"),
    "banner-unreadable": ("1;97;100", "1;7"),
    "banner": ("7", "7"),
}


def plain(text: str, unicode: bool) -> str:
    """Text from outside with one cell a character, and nothing that a terminal would obey."""
    if not unicode:
        text = text.replace("µ", "u").replace("–", "-").replace("±", "+-")
    return "".join(
        char
        if " " <= char <= "~"
        or (
            unicode
            and char.isprintable()
            and unicodedata.east_asian_width(char) not in "WF"
            and not unicodedata.category(char).startswith("M")
        )
        else "?"
        for char in text
    )


class Screen:
    def __init__(self, columns: int, rows: int) -> None:
        self.columns, self.rows = columns, rows
        self._cells = [[(" ", "")] * columns for _ in range(rows)]

    def put(self, row: int, column: int, text: str, style: str = "") -> int:
        """Returns the column after the text. What does not fit is cut off."""
        if 0 <= row < self.rows and 0 <= column < self.columns:
            cells = [(char, style) for char in text[: self.columns - column]]
            self._cells[row][column : column + len(cells)] = cells
        return column + len(text)

    def update(self, shown: "Screen | None", colour: bool) -> str:
        """Only what differs from `shown` is sent, which keeps a slow ssh link up with the trace."""
        parts = []
        if shown is None or (shown.columns, shown.rows) != (self.columns, self.rows):
            # Painting over every cell, unlike clearing the screen first, does not flicker.
            shown = Screen(self.columns, self.rows)
            shown._cells = [[("", "")] * self.columns] * self.rows
        for row, (new, old) in enumerate(zip(self._cells, shown._cells, strict=True)):
            if new == old:
                continue
            # Neighbouring cells of one style have the same key, and go out as one run.
            changed = [column for column in range(self.columns) if new[column] != old[column]]
            keyed = [(column - n, new[column][1], column) for n, column in enumerate(changed)]
            for (_, style), run in groupby(keyed, lambda cell: cell[:2]):
                columns = [column for *_, column in run]
                codes = f"0;{_STYLES[style][not colour]}".rstrip(";")
                text = "".join(new[column][0] for column in columns)
                parts.append(f"\x1b[{row + 1};{columns[0] + 1}H\x1b[{codes}m{text}")
        return "".join(parts)
