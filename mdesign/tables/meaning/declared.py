"""The arrivals of a declared study, each value held to its declaration."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import DATE, Column, Units
from mdesign.options.columns import DeclaredColumn
from mdesign.options.wave import EnrolOptions
from mdesign.tables.meaning.arrivals import id_column, new_rows, read_like
from mdesign.tables.meaning.blanks import declared_labels, with_blanks_as_no
from mdesign.tables.meaning.columns import read_column
from mdesign.tables.meaning.ids import read_ids
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.meaning.summaries import refuse_summaries
from mdesign.tables.table import Table

TO_WIDEN = "mdesign amend DIR --config REVISED.yaml --reason TEXT"


def read_declared_arrivals(
    table: Table,
    in_force: Mapping[str, DeclaredColumn],
    ever: Mapping[str, DeclaredColumn],
    earlier: Units,
    randomized: Units,
    asked: EnrolOptions,
) -> tuple[list[str], Units]:
    """Return the ids that the table names, and its new units in the table's order.

    `ever` also has the levels that have been closed. `earlier` is `randomized` with any corrections made.
    """
    table = chosen_rows(table)
    table, id_name = table.with_key(asked.id, "--id") if asked.id else (table, id_column(table, earlier))
    assert id_name is not None
    refuse_summaries(table, id_name)
    ids = read_ids(table, id_name)
    read = [read_declared(table, before, ever[before.name]) for before in earlier.columns]
    new = new_rows(table, ids, read, earlier, randomized)
    for column in read:
        if asked.missing != "impute":
            _check_known(table, column, new)
        _check_within(table, column, in_force[column.name], ever[column.name], new)
    return ids, replace(earlier, ids=tuple(ids), columns=tuple(read)).take(new)


def read_declared(table: Table, before: Column, declared: DeclaredColumn) -> Column:
    """Return the table's column of this name, with each known level spelt as the study spells it."""
    name = table.find(before.name, "the study declares it")
    if declared.levels:
        return Column.of_labels(before.name, declared_labels(table, name, declared.levels))
    if declared.takes_dates:
        return Column(before.name, _read_days(table, name, declared))
    column = read_like(table, before)
    if (declared.min, declared.max) == (0, 1):
        column = replace(with_blanks_as_no(table, replace(column, name=name)), name=before.name)
    if column.unit:
        raise InputError(
            f"{table.name}, column '{name}' is read as {column.unit}, but the study declares plain numbers "
            f"({declared.in_words}). Give the number alone, in the unit that the protocol uses."
        )
    return column


def _read_days(table: Table, name: str, declared: DeclaredColumn) -> np.ndarray:
    """Return the dates as days since 1970. A bare number is refused: programs count from different days."""
    column = read_column(table, name, may_be_labels=False)
    is_known = ~column.missing
    is_unfit = is_known & (column.values % 1 != 0) if column.unit == DATE else is_known
    if rows := np.flatnonzero(is_unfit).tolist():
        fault = "has a time of day" if column.unit == DATE else "is no date"
        raise InputError(
            f"{table.place(name, rows)}: {table.texts(name)[rows[0]]!r} {fault}, and the study declares "
            f"dates ({declared.in_words}). Give the date alone, in the form 2025-03-31."
        )
    return np.where(is_known, column.values, np.nan)


def _check_known(table: Table, column: Column, rows: np.ndarray) -> None:
    if gaps := rows[column.missing[rows]].tolist():
        raise InputError(
            f"{table.place(column.name, gaps)}: the value is missing. Nobody was enrolled. Fill it in or, if "
            f"it cannot be known, declare 'missing: impute' with: {TO_WIDEN}"
        )


def _check_within(
    table: Table, column: Column, declared: DeclaredColumn, ever: DeclaredColumn, rows: np.ndarray
) -> None:
    values = {row: column.value_at(row) for row in rows[~column.missing[rows]].tolist()}
    outside = {
        row: value for row, value in values.items() if value is not None and not declared.allows(value)
    }
    if not outside:
        return
    texts = table.texts(table.find(column.name, "the study declares it"))
    given = listing(dict.fromkeys(repr(texts[row]) for row in outside))
    if all(map(ever.allows, outside.values())):
        raise InputError(
            f"{table.place(column.name, outside)}: {given} was closed by an amendment. Nobody was enrolled. "
            f"If it is open again, record that with: {TO_WIDEN}"
        )
    raise InputError(
        f"{table.place(column.name, outside)}: {given} is outside the declaration ({declared.in_words}). "
        "Nobody was enrolled. Correct the value or, if the protocol has changed, record that with: "
        f"{TO_WIDEN}"
    )
