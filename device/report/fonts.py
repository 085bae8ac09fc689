"""Finds a font for text from outside, such as a file's name in Chinese."""

from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from beatwise.device.formatting import printable

_FAMILY = "DejaVu Sans"


def drawable(text: str) -> tuple[str, list[str]]:
    """The text and the families that it needs. A letter that no font has is given by its number."""
    letters, families = [], {_FAMILY: None}
    for letter in printable(text):
        family = _family_with(ord(letter))
        letters.append(letter if family else f"[U+{ord(letter):04X}]")
        families[family or _FAMILY] = None
    return "".join(letters), list(families)


@cache
def _family_with(code: int) -> str | None:
    plain = [font for font in fontManager.ttflist if (font.style, font.weight) == ("normal", 400)]
    # A last-resort font has a placeholder for every letter.
    plain = [font for font in plain if "Last Resort" not in font.name]
    plain.sort(key=lambda font: (font.name != _FAMILY, font.name))
    return next((font.name for font in plain if _has(font.name, code)), None)


def _has(family: str, code: int) -> bool:
    try:
        path = findfont(FontProperties(family=[family]), fallback_to_default=False)
        return bool(get_font(path).get_char_index(code))
    except (OSError, RuntimeError, ValueError):
        return False  # removed since matplotlib listed it, or of a kind that it cannot draw
