"""Names from users' files as text in a figure: no mathtext, no missing glyphs, no overflow."""

import functools
from typing import Any

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from mprh_env.text import printable

_FAMILY = "DejaVu Sans"  # ships with matplotlib
_POINTS_PER_INCH = 72
_MOST_CHARACTERS = 120


def label(name: str, size: float, inches: float, bold: bool = False) -> dict[str, Any]:
    """Arguments for `text` that show `name` in at most `inches`, cut in the middle if need be.

    A character that no installed font has is spelled as its escape.
    """
    name = printable(name)
    for keep in range(min(len(name), _MOST_CHARACTERS), -1, -1):
        arguments = _spelled(shorten(name, max(keep, 1)), size, bold)
        if width(arguments) <= inches:
            break
    return arguments


def shorten(text: str, length: int) -> str:
    """Keeps both ends, since long names often differ only at one."""
    if len(text) <= length:
        return text
    return f"{text[: length // 2]}…{text[len(text) - (length - 1) // 2 :]}"


def width(arguments: dict[str, Any]) -> float:
    """Of a `label`, in inches."""
    text, font = arguments["s"], arguments["fontproperties"]
    points = text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
    return float(points) / _POINTS_PER_INCH


def _spelled(text: str, size: float, bold: bool) -> dict[str, Any]:
    found = [_family_with(each) for each in text]
    shown = "".join(
        each if family else ascii(each)[1:-1] for each, family in zip(text, found, strict=True)
    )
    families = list(dict.fromkeys(filter(None, [_FAMILY, *found])))
    # Other fonts may have no bold face, and DejaVu's own lacks some glyphs.
    weight = "bold" if bold and all(each < "\u0500" or each == "…" for each in shown) else "normal"
    font = FontProperties(family=families, size=size, weight=weight, style="normal")
    return {"s": shown, "fontproperties": font, "parse_math": False, "usetex": False}


@functools.cache
def _family_with(character: str) -> str | None:
    regular = {
        font.name
        for font in font_manager.fontManager.ttflist
        # "Last Resort" has a placeholder for every character.
        if font.weight in (400, "normal") and font.style == "normal" and "Resort" not in font.name
    }
    for family in [_FAMILY, *sorted(regular)]:
        font = FontProperties(family=[family], style="normal", weight="normal")
        if font_manager.get_font(font_manager.findfont(font)).get_char_index(ord(character)):
            return family
    return None
