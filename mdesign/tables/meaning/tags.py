"""Columns that tell the rows apart, as ear tags and sample numbers do, whatever they are called."""

import re
from collections.abc import Iterable
from enum import IntEnum

from mdesign.tables.dates import is_date
from mdesign.tables.formats.grid import Cell, text_of
from mdesign.tables.meaning.missing import ALWAYS
from mdesign.tables.numbers import is_number
from mdesign.tables.table import ROW_NAMES, Table

FEWEST_NUMBERS = 6
"""Fewer whole numbers than this are often distinct by chance."""
NEARLY_ALL = 0.9
MOST_WORDS = 3
SAMPLE = 500
_WHOLE = re.compile("[0-9]{1,30}")
_QUANTITY = re.compile(r"[^\w#]?[0-9.,]+( ?[^\w\s]| \D+)?|[0-9]+(:[0-9]{2})+")
_HAS_A_UNIT = re.compile(r".*\S\s*[(\[][^()\[\]]{1,10}[)\]]")


class Likeness(IntEnum):
    """How much a column looks like tags."""

    NONE = 0
    DISTINCT = 1
    """Whole numbers with no other sign."""
    LIKELY = 2
    """Numbers of one length, as those of a measurement may be too."""
    PLAIN = 3


def tag_columns(table: Table, names: Iterable[str]) -> dict[str, Likeness]:
    """Return those of the columns that may be tags, the likeliest first."""
    found = {name: likeness(table, name) for name in names if name != ROW_NAMES}
    return {name: found[name] for name in sorted(found, key=lambda name: -found[name]) if found[name]}


def likeness(table: Table, name: str) -> Likeness:
    cells = table.columns[table.header.index(name)]
    if sum(_is_measured(_bare(cell)) for cell in cells[:SAMPLE]) > SAMPLE / 2:
        return Likeness.NONE  # spares reading the whole of a long column
    texts = list(map(_bare, cells))
    values = [text for text in dict.fromkeys(texts) if text.casefold() not in ALWAYS]
    # A tag that was typed twice, or left out, is a mistake to report.
    if len(values) < max(2, min(NEARLY_ALL * len(texts), len(texts) - 1)):
        return Likeness.NONE
    is_distinct = len(values) == len(texts)
    whole = list(filter(_WHOLE.fullmatch, values))
    if 2 * len(whole) <= len(values):
        is_enough = is_distinct or len(values) >= FEWEST_NUMBERS
        return Likeness.PLAIN if is_enough and _are_codes(values[:SAMPLE]) else Likeness.NONE
    if any(_is_measured(text) for text in values[:SAMPLE]):
        return Likeness.NONE
    if any(len(text) > 1 and text[0] == "0" for text in whole):
        return Likeness.PLAIN
    numbers = list(map(int, whole))
    low, high = min(numbers), max(numbers)
    digits = len(str(low)) if len(str(low)) == len(str(high)) else 0
    is_first = name == next(each for each in table.header if each != ROW_NAMES)
    if len(values) >= FEWEST_NUMBERS and not _HAS_A_UNIT.fullmatch(name):
        is_run = high - low < len(texts) + (len(texts) // 4 if is_distinct and len(texts) > 12 else 0)
        is_one_batch = digits >= 4 and high < 1.5 * low
        if is_run or is_one_batch or (is_first and (digits >= 3 or numbers == sorted(numbers))):
            return Likeness.PLAIN if is_distinct else Likeness.LIKELY
        if is_distinct and digits >= 3:
            return Likeness.LIKELY
    return Likeness.DISTINCT if is_distinct else Likeness.NONE


def _bare(cell: Cell) -> str:
    """Return the cell's text, without the .0 that some programs give every whole number."""
    return re.sub(r"(?<=[0-9])[.,]00?$", "", text_of(cell))


def _are_codes(texts: list[str]) -> bool:
    """Say whether most of the texts are short, and are no measurements."""
    return sum(len(text.split()) > MOST_WORDS or _is_measured(text) for text in texts) <= len(texts) / 4


def _is_measured(text: str) -> bool:
    """Say whether the text is a quantity or a date, and more than bare digits."""
    return not _WHOLE.fullmatch(text) and (
        is_number(text) or _QUANTITY.fullmatch(text) is not None or is_date(text)
    )
