"""What the three kinds of workbook share: number formats, merged cells and the choice of a sheet."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

from mdesign.errors import InputError, suggestion
from mdesign.tables.formats.grid import (
    Cell,
    FormattedCell,
    Grid,
    SavedCell,
    Value,
    as_value,
    is_blank,
    text_of,
)

UNCOMPUTED = FormattedCell(
    "=",
    fault=(
        "a formula whose value was never stored. Open the workbook in a spreadsheet program, let it "
        "calculate, and save it"
    ),
)
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(.)')


@dataclass
class Sheet:
    """One sheet of a workbook. Rows and columns count from 0."""

    title: str
    visible: bool
    rows: list[list[Cell]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, the row after the last, and the first column of each merged range."""


@lru_cache(1_000)
def _layout(number_format: str) -> tuple[str | None, ...]:
    """Return the format's literal text, with None for each 0; or nothing, unless it only pads an integer."""
    parts: list[str | None] = []
    for quoted, escaped, plain in _TOKEN.findall(number_format.partition(";")[0]):
        if plain and plain not in "0-() /" and not (plain.isalpha() and plain not in "eE"):
            return ()
        parts.append(None if plain == "0" else quoted + escaped + plain)
    return tuple(parts) if parts.count(None) > 1 else ()


@lru_cache(1_000)
def is_duration(number_format: str) -> bool:
    """Say whether the format shows hours or seconds, and no day or year."""
    letters = {plain for *_, plain in _TOKEN.findall(number_format.lower())}
    shows_time = letters & {"h", "s"} or re.search(r"(?i)\[(h+|m+|s+)\]", number_format)
    return bool(shows_time) and not letters & {"d", "y", "#"}


def formatted(value: Value, number_format: str) -> Cell:
    if isinstance(value, str):
        return value
    if "%" in number_format and any(plain == "%" for *_, plain in _TOKEN.findall(number_format)):
        return FormattedCell(value, percent=True)
    if not isinstance(value, int) or value < 0 or not (layout := _layout(number_format)):
        return value
    digits = str(value).zfill(layout.count(None))
    spare = len(digits) - layout.count(None)
    pieces = iter([digits[: spare + 1], *digits[spare + 1 :]])
    return FormattedCell(
        value, shown="".join(next(pieces) if part is None else part for part in layout).strip()
    )


def as_saved(original: object, number_format: str) -> Cell:
    """Return a cell for copying. Its text has the zeros that the format shows, but is never rounded."""
    if isinstance(original, str):
        return original
    cell = formatted(as_value(original), number_format)
    text = text_of(cell)
    is_percent = isinstance(cell, FormattedCell) and cell.percent
    zeros = re.search(r"[0#]\.(0+)(?![0#]*[eE])", number_format.partition(";")[0])
    if type(original) in (int, float) and (zeros or is_percent):
        number = Decimal(f"{original:.15g}").scaleb(2 * is_percent)
        whole, _, decimals = f"{number:f}".partition(".")
        decimals = decimals.ljust(len(zeros[1]) if zeros else 0, "0")
        text = whole + (f".{decimals}" if decimals else "") + "%" * is_percent
    if isinstance(original, datetime.datetime) and original.year < 1900:
        return text  # no spreadsheet has such a date
    return SavedCell(text, original=original, number_format=number_format or "General")


def chosen_grid(sheets: Iterable[Sheet], name: str, asked: str | None, form: str) -> Grid:
    by_title = {sheet.title: sheet for sheet in sheets}
    filled = [title for title, each in by_title.items() if each.visible and not all(map(is_blank, each.rows))]
    if asked is not None and asked not in by_title:
        raise InputError(f"{name} has no sheet '{asked}'. {suggestion(asked, by_title)}")
    if asked is None and len(filled) > 1:
        raise InputError(
            f"{name} has several sheets with data: {', '.join(filled)}. Choose one with --sheet."
        )
    sheet = by_title[asked or filled[0]] if asked or filled else Sheet("", True)
    grid = Grid(sheet.rows, list(range(1, len(sheet.rows) + 1)), f"{form}, sheet '{sheet.title}'")
    grid.hidden_rows = {row + 1 for row in sheet.hidden_rows}
    grid.hidden_columns = sheet.hidden_columns
    tall = [
        (top, end, k)
        for top, end, k in sheet.merged
        if top + 1 < min(end, len(sheet.rows)) and k < len(sheet.rows[top])
    ]
    for top, end, column in tall:
        for row in sheet.rows[top + 1 : end]:
            row += [""] * (column + 1 - len(row))
            row[column] = sheet.rows[top][column]
    if tall:
        grid.notes.append(
            f"{name}: {len(tall)} merged cell(s) were filled down into every row that they span."
        )
    return grid
