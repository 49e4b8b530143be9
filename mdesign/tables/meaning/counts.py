"""Counts of events, and the times at risk in which they happened."""

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import DATE, Column
from mdesign.tables.meaning.columns import read_moments
from mdesign.tables.table import Table


def read_exposure(table: Table, counts: Column, name: str | None) -> Column:
    """With no name, every row has the same time at risk."""

    def refuse(column: Column, faulty: np.ndarray, cause: str) -> None:
        if rows := np.flatnonzero(faulty & ~counts.missing).tolist():
            raise InputError(f"{table.place(column.name, rows)}: {cause}")

    refuse(
        counts,
        (counts.values < 0) | (counts.values % 1 != 0) | (counts.values > 1e12),
        "a rate ratio needs whole counts of events, from 0. Give the counts and not the rates, or list codes "
        "for missing in --missing-values.",
    )
    if name is None:
        table.notes.append("With no --exposure, every row is taken to have the same time at risk.")
        return Column("time at risk", np.ones(len(table)))
    times = read_moments(table, table.find(name, "--exposure"))
    if times.name == counts.name or times.unit == DATE:
        raise InputError(
            f"{table.name}, column '{times.name}' holds no lengths of time. Name the time at risk in "
            "--exposure."
        )
    refuse(
        times,
        ~(times.values > 0),
        "a count needs a time at risk above 0. Fill it in; or if nobody was followed, empty the count and "
        "use --missing drop.",
    )
    return times
