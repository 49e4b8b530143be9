"""The columns in --subgroups, as labels."""

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import DATE, MISSING_LEVEL, Column, Units
from mdesign.options.analysis import Plan
from mdesign.tables.meaning.adjustment import as_levels, baseline_column
from mdesign.tables.meaning.blanks import question_flag
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.quoting import quoted

MAX_LEVELS = 30


def read_subgroups(
    joined: Joined, units: Units, plan: Plan, outcomes: list[str], used: np.ndarray, unlisted: np.ndarray
) -> list[tuple[Column, str]]:
    """Return each column in --subgroups, with a label for every row of the table, and its source.

    `unlisted` counts, for each unit, the rows that the table lacks.
    """
    found = {}
    for name in plan.subgroups:
        column, source = baseline_column(joined, units, plan, name, outcomes, used, "--subgroups")
        question_flag(joined.table, column, may_stop=False)
        distinct = len(np.unique(column.values[used & ~column.missing]))
        if column.levels and distinct > MAX_LEVELS:
            raise InputError(
                f"'{column.name}' in --subgroups has {distinct:,} levels, and the limit is {MAX_LEVELS}. "
                "Merge them in a new column."
            )
        is_cut = not column.levels and distinct > 2
        if is_cut:
            column = _halves(
                column, _of_all_randomized(column, joined, units, plan, unlisted), joined.table.notes
            )
        found[column.name] = as_levels(column), source
    return list(found.values())


def _of_all_randomized(
    column: Column, joined: Joined, units: Units, plan: Plan, unlisted: np.ndarray
) -> np.ndarray:
    """Return the column's known values, with those of the lost, so that no loss can move the cut."""
    rows = np.flatnonzero(~column.missing)
    if plan.visit:
        rows = rows[np.unique(joined.unit[rows], return_index=True)[1]]
    values = column.values[rows]
    if units.has(column.name):
        stored = units.column(column.name)
        if not stored.levels and np.allclose(stored.values[joined.unit[rows]], values):
            values = np.concatenate([values, np.repeat(stored.values, unlisted)])
    return values[~np.isnan(values)]


def _halves(column: Column, known: np.ndarray, notes: list[str]) -> Column:
    median = float(np.median(known))
    cut = str(np.datetime64(int(median), "D")) if column.unit == DATE else f"{median:.7g}"
    if median < known.max():
        is_high = column.values > median
        levels = (f"{cut} or less", f"over {cut}")
    else:
        is_high = column.values >= median
        levels = (f"under {cut}", cut)
    notes.append(
        f"For subgroups, '{column.name}' is cut at its median, {cut}."
        + ("" if column.explains else f" If its numbers are labels, add --categorical {quoted(column.name)}.")
    )
    return Column(column.name, np.where(column.missing, 2, is_high), (*levels, MISSING_LEVEL))
