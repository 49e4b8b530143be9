"""Measuring text, and breaking it into lines. All lengths are in points."""

import re
from functools import lru_cache

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from mdesign.text import printable

LINE = 10.5
_UNSPACED = "\u2e80-\u9fff\uf900-\ufaff"
"""Chinese and Japanese, where a line may end after any letter."""
_WORD = re.compile(rf"[{_UNSPACED}][^\w\s]* ?|[^ {_UNSPACED}]+ ?")


def plain(text: str) -> str:
    return " ".join(printable(text).split())


@lru_cache(maxsize=4_096)
def _line_width(line: str, families: tuple[str, ...]) -> float:
    return text_to_path.get_text_width_height_descent(line, FontProperties(list(families)), False)[0]


def width_of(text: str) -> float:
    return max(_line_width(line, tuple(rcParams["font.family"])) for line in text.split("\n"))


def height_of(text: str) -> float:
    return LINE * (text.count("\n") + 1)


def wrapped(text: str, width: float) -> str:
    """Return all of the text, in lines of at most this width."""
    text = plain(text)
    if width_of(text) <= width:
        return text
    lines = [""]
    for word in _WORD.findall(text):
        for piece in [word] if width_of(word.rstrip()) <= width else word:
            if lines[-1] and width_of((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.strip() for line in lines)
