"""What every format is read into: rows of cells that keep a value, its label and its format apart."""

import datetime
import math
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from mdesign.doubt import Doubt
from mdesign.tables.durations import duration_text
from mdesign.tables.formats.cells import tidy
from mdesign.tables.formats.sizes import SizeLimits

Value = str | int | float
"""Text, still to be parsed, or a number that the file itself typed. An empty text is an empty cell."""


@dataclass(frozen=True, slots=True)
class FormattedCell:
    """A value that the file shows in some other way than plainly."""

    value: Value
    label: str | None = None
    shown: str | None = None
    """A whole number in its padded format, such as P001."""
    percent: bool = False
    fault: str | None = None
    """Why the value cannot be trusted, and the remedy."""


@dataclass(frozen=True, slots=True)
class SavedCell(FormattedCell):
    """A workbook's number or date, to be copied to another. Its `value` is the text that stands for it."""

    original: object = None
    number_format: str = "General"


Cell = Value | FormattedCell


@dataclass
class Grid:
    rows: list[list[Cell]]
    numbers: list[int]
    """Each row's number in the source."""
    form: str
    delimiter: str | None = None
    header_first: bool = False
    quoted_as_by_r: bool = False
    limits: SizeLimits | None = None
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    categorical: set[str] = field(default_factory=set)
    descriptions: dict[str, str] = field(default_factory=dict)
    applied: set[str] = field(default_factory=set)
    """The options of reading that this format has a use for."""
    notes: list[str] = field(default_factory=list)
    warnings: list[Doubt] = field(default_factory=list)


def stored(cell: Cell) -> Value:
    return cell.value if isinstance(cell, FormattedCell) else cell


def text_of(cell: Cell) -> str:
    """Return the cell's text as the user sees it in the file."""
    if isinstance(cell, str):
        return cell
    return cell.label or cell.shown or str(cell.value) if isinstance(cell, FormattedCell) else str(cell)


def is_blank(row: list[Cell]) -> bool:
    return row.count("") == len(row)


def as_value(value: object) -> Value:
    """Return whatever a library hands over as text or a number.

    Whole numbers become integers, so that an id has no decimals.
    """
    if value is None or isinstance(value, bool | np.bool_):
        return "" if value is None else str(value)
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, Decimal) and value.is_finite() and value == int(value):
        return int(value)
    if isinstance(value, float | np.floating | Decimal):
        number = float(value)
        if not math.isfinite(number):
            return "" if math.isnan(number) else str(number)
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    if isinstance(value, datetime.timedelta):
        return duration_text(value.total_seconds())
    if isinstance(value, datetime.datetime) and value.time() == datetime.time() and not value.utcoffset():
        return value.date().isoformat()
    return tidy(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def as_single(value: float | None) -> Value:
    """Return a single-precision number as it was typed: 2.1, not 2.0999999. A whole one keeps every digit."""
    if value is None or not math.isfinite(value) or float(value).is_integer():
        return as_value(value)
    return as_value(float(str(np.float32(value))))
