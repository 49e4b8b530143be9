"""How much each cluster counts, for --weights."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import CLUSTER_SIZE, Column, Units, find_name
from mdesign.tables.meaning.columns import read_column
from mdesign.tables.meaning.joining import Joined

BY_ROWS = "size"


def read_sizes(joined: Joined, units: Units, name: str, used: np.ndarray) -> tuple[Column, str] | None:
    """The column, with a value for every row of the table, and its source. None if clusters count by their
    rows.
    """
    table, stored = joined.table, [column.name for column in units.columns]
    if name == BY_ROWS:
        named = [
            each
            for each in (BY_ROWS, CLUSTER_SIZE)
            if any(find_name(each, names) is not None for names in (stored, table.header))
        ]
        if np.bincount(joined.unit[used], minlength=1).max() > 1:
            if find_name(name, table.header) is not None:
                table.notes.append(
                    "--weights size counts each cluster's rows. The column 'size' is not used."
                )
            return None
        if not named:
            table.warnings.append(
                f"--weights size changes nothing, as {table.name} has one row for each unit. Name the "
                "column that holds the clusters' sizes."
            )
            return None
        name = named[0]
    if find_name(name, table.header) is None and find_name(name, stored) is not None:
        column, source = units.column(name).take(joined.unit), "design"
    else:
        column, source = read_column(table, table.find(name, "--weights; nor has the design")), "outcomes"
    _check(joined, units, column, source, used)
    return column, source


def _check(joined: Joined, units: Units, column: Column, source: str, used: np.ndarray) -> None:
    def refuse(faulty: np.ndarray, cause: str) -> None:
        if rows := np.flatnonzero(faulty & used).tolist():
            place = (
                joined.table.place(column.name, rows)
                if source == "outcomes"
                else f"The design's '{column.name}'"
            )
            ids = listing(dict.fromkeys(units.ids[k] for k in joined.unit[rows]))
            raise InputError(f"{place} (id {ids}): {cause}")

    refuse(
        ~(column.values > 0) | bool(column.levels),
        "a weight must be a number above 0. Correct it, or name another column.",
    )
    last = np.zeros(units.n)
    last[joined.unit[used]] = column.values[used]
    refuse(
        column.values != last[joined.unit],
        "a cluster has one weight, and its rows differ. Name a column that is the same in them, or use "
        "--weights size.",
    )
