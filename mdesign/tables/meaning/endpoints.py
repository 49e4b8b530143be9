"""Outcomes that must be of a kind: yes or no, or a time with its event."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Column
from mdesign.tables.table import Table


def check_yes_or_no(table: Table, column: Column, needed_by: str, remedy: str) -> None:
    if rows := np.flatnonzero(~column.missing & ~np.isin(column.values, (0, 1))).tolist():
        texts = table.texts(column.name)
        strays = listing(dict.fromkeys(texts[row] for row in rows[:50]), 4)
        two_levels = len(np.unique(column.values[~column.missing])) <= 2
        raise InputError(
            f"{table.place(column.name, rows)}: {needed_by} needs 0 and 1, or no and yes, not {strays}. "
            f"{'Name the level that counts as 1 with --success.' if two_levels else remedy}"
        )


def check_survival(table: Table, times: Column, events: Column) -> None:
    check_yes_or_no(table, events, "--event", "Recode it as 1 for the event, and 0 for any other end.")
    if times.unit == "days":
        raise InputError(
            f"{table.name}, column '{times.name}' holds dates. Give the time from randomization to the "
            "event, or to the last visit."
        )
    if rows := np.flatnonzero(times.values < 0).tolist():
        raise InputError(
            f"{table.place(times.name, rows)}: a time cannot be negative. Correct it or, if it is a code for "
            "missing, list it in --missing-values."
        )
    if np.isin(times.values[~times.missing], (0, 1)).all():
        table.warnings.append(
            f"The times in '{times.name}' are all 0 or 1. Check that it is not the event's column."
        )
