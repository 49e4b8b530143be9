"""How a table fits a terminal. A number is never broken: cells wrap between words, or the table is parted."""

import re

from rich.cells import cell_len

from mdesign.report.tables import LONGEST_WORD, TextTable

GAP, TIGHT_GAP = 3, 2
_INDENT = "  "
_NAME = re.compile(r"[^\W\d]{2}")
"""A figure has no two letters in a row, though it may have the e of an exponent."""


def indented_rows(table: TextTable) -> list[list[str]]:
    return [
        [_INDENT + first if place in table.indented else first, *others]
        for place, (first, *others) in enumerate(table.rows)
    ]


def _columns(table: TextTable) -> list[tuple[str, ...]]:
    return list(zip(table.header, *indented_rows(table), strict=True))


def _longest_words(table: TextTable, folds_names: bool) -> list[int]:
    def width(word: str) -> int:
        return min(cell_len(word), LONGEST_WORD) if folds_names and _NAME.search(word) else cell_len(word)

    return [
        max((width(word) for cell in cells for word in re.findall(r"(?:^ +)?\S+", cell)), default=1)
        for cells in _columns(table)
    ]


def parts(table: TextTable, room: int) -> list[TextTable]:
    widths = [width + TIGHT_GAP for width in _longest_words(table, folds_names=True)]
    return table.in_parts(widths, room + TIGHT_GAP, together=5)


def widths_and_gap(table: TextTable, room: int) -> tuple[list[int], int]:
    """Return each column's width, and the space between two. Only a number may overrun the room."""
    whole, least = (_longest_words(table, folds_names) for folds_names in (False, True))
    gaps = len(whole) - 1
    gap = GAP if sum(whole) + GAP * gaps <= room else TIGHT_GAP
    widths = [max(1, *map(cell_len, cells)) for cells in _columns(table)]
    for floors in (whole, least):
        while sum(widths) + gap * gaps > room:
            loose = [place for place, floor in enumerate(floors) if widths[place] > floor]
            if not loose:
                break
            widths[max(loose, key=widths.__getitem__)] -= 1
    return widths, gap
