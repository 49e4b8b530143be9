"""Which of this computer's fonts have a figure's letters."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from matplotlib import font_manager, get_data_path
from matplotlib.ft2font import FT2Font

OWN_FAMILY = "DejaVu Sans"
"""It comes with matplotlib, so figures look the same everywhere."""


class Fonts(NamedTuple):
    families: list[str]
    missing: list[str]
    """The letters that none of them has."""
    are_truetype: bool


def _is_truetype(path: str) -> bool:
    """Say whether the table of contents, which opens a font's file, lists TrueType outlines."""
    with open(path, "rb") as file:
        return b"glyf" in file.read(2_048)


def _lacking(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # removed since it was listed, or damaged
        return letters
    return {each for each in letters if not (font.scalable and font.get_char_index(ord(each)))}


def _candidates() -> Iterator[font_manager.FontEntry]:
    """Yield the computer's upright fonts, the plainest first."""
    manager = font_manager.fontManager
    # matplotlib never renews its list, and so would miss a font that was installed on our advice.
    for path in sorted(set(font_manager.findSystemFonts()) - {each.fname for each in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    usable = (
        each
        for each in manager.ttflist
        if each.style == "normal"
        and not each.index
        and not each.fname.startswith(get_data_path())
        and "lastresort" not in each.name.lower().replace(" ", "")  # it has a box for every letter
    )
    yield from sorted(usable, key=lambda each: (each.weight != 400, "Sans" not in each.name, each.name))


@contextmanager
def fonts_for(letters: set[str]) -> Iterator[Fonts]:
    """Give the families to use, in order. matplotlib's list of fonts is afterwards as it was."""
    listed = list(font_manager.fontManager.ttflist)
    visible = {each for each in letters if unicodedata.category(each)[0] != "Z"}
    visible -= {each for each in visible if unicodedata.category(each) in ("Cc", "Cf")}
    missing = _lacking(str(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")), visible)
    families = [OWN_FAMILY]
    are_truetype = True
    try:
        for font in _candidates() if missing else ():
            if missing and (left := _lacking(font.fname, missing)) != missing:
                families.append(font.name)
                are_truetype &= _is_truetype(font.fname)
                missing = left
        yield Fonts(families, sorted(missing), are_truetype)
    finally:
        font_manager.fontManager.ttflist[:] = listed
