"""The way in to matplotlib, which is loaded only here, and only when it is needed."""

import importlib
import logging
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import is_dataclass, replace

from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.report.figures.description import Description
from mdesign.text import printable

_ONE_AT_A_TIME = threading.Lock()
"""matplotlib's settings are shared by all threads."""
_ALWAYS_THERE = {*map(chr, range(0x180)), "\u2022"}


@contextmanager
def _matplotlib() -> Iterator[None]:
    """Load it, and keep its remarks on caches, settings and fonts off standard error."""
    loggers = [logging.getLogger(name) for name in ("matplotlib", "fontTools")]
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        levels = [each.level for each in loggers]
        for each in loggers:
            each.setLevel(logging.CRITICAL)
        try:
            _load()
            yield
        finally:
            for each, level in zip(loggers, levels, strict=True):
                each.setLevel(level)


def _load() -> None:
    try:
        importlib.import_module("matplotlib.figure")
    except (ImportError, OSError, ValueError) as error:
        raise InputError(
            f"matplotlib, which draws the figures, could not start: {str(error).partition(';')[0]}. Check "
            "that it is installed, and any MPLBACKEND, MPLCONFIGDIR or matplotlibrc. To design or analyse "
            "without figures, add --no-plots."
        ) from None


def texts_of(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield printable(part)
    elif is_dataclass(part) or isinstance(part, list | tuple):
        for each in part if isinstance(part, list | tuple) else vars(part).values():
            if not isinstance(each, float):
                yield from texts_of(each)


def _letters(*descriptions: Description) -> set[str]:
    return set("".join(texts_of(descriptions)))


def draw(description: Description, forms: Sequence[str]) -> list[bytes]:
    """Return the figure's file in each of these forms: svg, pdf or png."""
    with _matplotlib():
        from mdesign.report.figures.canvas import figure_of, saved, settings_for

        with settings_for(_letters(description)):
            figure = figure_of(description)
            return [saved(figure, form) for form in forms]


def for_page(figures: Mapping[str, Description]) -> dict[str, bytes]:
    """Return each figure as SVG. The page itself says what the footnotes would."""
    return {name: draw(replace(each, footnote=""), ["svg"])[0] for name, each in figures.items()}


def for_journal(figures: Mapping[str, Description]) -> dict[str, bytes]:
    """Return each figure's files, by their names."""
    forms = ("pdf", "svg", "png")
    return {
        f"{name}.{form}": file
        for name, each in figures.items()
        for form, file in zip(forms, draw(each, forms), strict=True)
    }


def font_warnings(figures: Mapping[str, Description]) -> list[Doubt]:
    if not (unusual := _letters(*figures.values()) - _ALWAYS_THERE):
        return []
    with _matplotlib():
        from mdesign.report.figures.fonts import fonts_for

        with fonts_for(unusual) as fonts:
            missing = fonts.missing
    if not missing:
        return []
    return [
        Doubt(
            "missing-font",
            f"No font on this computer has {listing(missing)}, so the figures may show a box for each. "
            "Install a font that has them, such as one of the Noto family, and run the command again.",
        )
    ]
