"""Counts of events, and the times at risk in which they happened."""

import re

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import DATE, Column
from mdesign.tables.meaning.columns import numbers_or_none, read_quantities
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.table import Table

MOST_COLUMNS = 200
_NAMED_LOGARITHM = re.compile(r"(?i)^(log|ln|offset)|[^a-z](log|ln)$")


def read_exposure(table: Table, counts: Column, name: str | None) -> Column:
    """Return each row's time at risk, which is 1 if no column is named. Raise at a bad count or time."""
    is_known = ~counts.missing
    table.refuse_cells(
        counts.name,
        is_known & ((counts.values < 0) | (counts.values % 1 != 0) | (counts.values > 1e12)),
        "a rate ratio needs whole counts of events, from 0. Give the counts and not the rates, or list codes "
        "for missing in --missing-values.",
    )
    if name is None:
        table.notes.append("With no --exposure, every row is taken to have the same time at risk.")
        return Column("time at risk", np.ones(len(table)))
    times = read_quantities(table, table.find(name, "--exposure"))
    if times.name == counts.name or times.unit == DATE:
        raise InputError(
            f"{table.name}, column '{times.name}' holds no lengths of time. Name the time at risk in "
            "--exposure."
        )
    table.refuse_cells(
        times.name,
        is_known & ~(times.values > 0),
        "a count needs a time at risk above 0. Fill it in; or if nobody was followed, empty the count and "
        "use --missing drop. If the column is a logarithm, as a model's offset is, name the time itself.",
    )
    _doubt_logarithm(table, times)
    return times


def _doubt_logarithm(table: Table, times: Column) -> None:
    """Warn if the times look like logarithms, which a file often holds as another program's offset."""
    others = (numbers_or_none(table, name) for name in table.header[:MOST_COLUMNS] if name != times.name)
    source = next((each.name for each in others if each and _is_logarithm(times.values, each.values)), None)
    if source or _NAMED_LOGARITHM.search(times.name):
        table.warn(
            "logged-exposure",
            f"--exposure '{times.name}' looks like a logarithm, but is taken for the time at risk itself. "
            + (f"Use --exposure {quoted(source)}." if source else "If it is one, name the time itself."),
            [times.name],
        )


def _is_logarithm(values: np.ndarray, of: np.ndarray) -> bool:
    """Say whether the values are, up to rounding, the logarithm of the others in some base and unit."""
    known = (of > 0) & ~np.isnan(values)
    values = values[known]
    of = of[known]
    if len(np.unique(of)) < 3:
        return False
    # Over a narrow range, a time in another unit is as straight in the logarithm as a logarithm is.
    gap = min(np.ptp(values - np.log(of) / np.log(base)) for base in (np.e, 10, 2))
    return bool(gap < min(0.02 * np.ptp(values), np.ptp(values - of * values.sum() / of.sum()) / 2))
