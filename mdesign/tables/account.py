"""The record of what was read from a table, which is printed and stored."""

from typing import NotRequired, TypedDict

import numpy as np

from mdesign.model.units import DATE, HOURS, Column

MAX_LEVELS = 50
_TYPE_OF_UNIT = {DATE: "date", HOURS: "duration"}


class LeftOut(TypedDict):
    reason: str
    count: int
    rows: list[int]
    """The numbers in the file of the first few rows."""


class ColumnSummary(TypedDict):
    name: str
    role: str
    source: str
    type: str
    unit: str | None
    min: float | None
    max: float | None
    levels: dict[str, int] | None
    """The rows at each of the commonest levels."""
    distinct: int
    missing: int


class Account(TypedDict):
    file: str
    format: str
    rows: int
    rows_used: int
    left_out: list[LeftOut]
    id_column: str | None
    joined_to: str | None
    columns: list[ColumnSummary]
    date_order: NotRequired[str | None]
    labels: NotRequired[dict[str, str]]
    """What a Stata, SPSS or SAS file calls those columns."""
    periods: NotRequired[list[str]]
    """With --period, those that were balanced, the earliest first."""


def described(column: Column, role: str, source: str) -> ColumnSummary:
    gaps = column.missing
    known = column.values[~gaps]
    levels = column.take(~gaps).commonest_levels(MAX_LEVELS) if column.levels else None
    has_range = levels is None and len(known) > 0
    return ColumnSummary(
        name=column.name,
        role=role,
        source=source,
        type="labels" if column.levels else _TYPE_OF_UNIT.get(column.unit or "", "number"),
        unit=column.unit,
        min=float(known.min()) if has_range else None,
        max=float(known.max()) if has_range else None,
        levels=levels,
        distinct=len(np.unique(known)),
        missing=int(gaps.sum()),
    )
