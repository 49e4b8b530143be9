"""--where on an outcome file: rows that are chosen, or units that are."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from mdesign.errors import InputError, suggestion
from mdesign.model.units import Units, folded
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.labels import level_key, texts_of
from mdesign.tables.meaning.own_rows import ROW_NUMBER, with_row_numbers
from mdesign.tables.meaning.rows import chosen_rows, conditions
from mdesign.tables.table import Table

_OF_A_VALUE = re.compile(r"dtype|avisitn?|param(cd|n)?|anl\d\df[ln]")
"""ADaM's columns that describe a value, so that a unit which they leave out is missing one."""


def subset_named(where: list[str]) -> str | None:
    named = (
        f"{name} = {' or '.join(value or '(empty)' for value in values)}"
        for name, values in conditions(where).items()
    )
    return " and ".join(named) or None


def split_where(table: Table, units: Units) -> tuple[Table, np.ndarray]:
    """Return the table with the conditions that are left for its rows, and whether each unit is chosen.

    Units are chosen by the conditions of --where on columns that only the design holds.
    """
    chosen = np.ones(units.n, bool)
    rest = []
    for name, values in conditions(table.reading.where).items():
        if table.has(name) or not units.has(name):
            rest += [f"{name}={value}" for value in values]
            continue
        texts = texts_of(units.column(name))
        keys = list(map(level_key, texts))
        for value in values:
            if level_key(value) not in keys:
                raise InputError(
                    f"No unit has '{value}' in the design's '{name}' (--where). "
                    f"{suggestion(value, sorted(set(texts)))}"
                )
        chosen &= np.isin(keys, list(map(level_key, values)))
    return replace(table, reading=replace(table.reading, where=rest)), chosen


def units_outside(whole: Table, joined: Joined) -> np.ndarray:
    """Return the units that --where left out whole, by columns that describe a unit and not a row."""
    if not whole.reading.where:
        return np.zeros(0, int)
    if joined.id_column == ROW_NUMBER:
        whole = with_row_numbers(whole)
    whole, id_column = whole.with_key(joined.id_column, "--id")
    ids = whole.texts(id_column)
    of_units = [
        name
        for name in conditions(whole.reading.where)
        if not _OF_A_VALUE.fullmatch(folded(name)) and describes_owners(whole, ids, name)
    ]
    kept = kept_by(whole, of_units)
    return np.setdiff1d(joined.key.find(whole, id_column), [-1, *joined.key.find(kept, id_column)])


def kept_by(whole: Table, names: Sequence[str]) -> Table:
    """Return the rows that meet the conditions of --where on these columns alone."""
    where = [f"{name}={value}" for name in names for value in conditions(whole.reading.where)[name]]
    return chosen_rows(replace(whole, reading=replace(whole.reading, where=where), warnings=[]), True)


def describes_owners(table: Table, owners: Sequence[Hashable], name: str) -> bool:
    """Say whether this column of --where is the same in all the rows of each owner."""
    return len(set(zip(owners, table.texts(table.find(name, "--where")), strict=True))) == len(set(owners))


def chosen_by_design(table: Table, units: Units) -> np.ndarray | None:
    """Return the units that --where chooses by the design's own columns, if it holds all that are named."""
    try:
        rest, chosen = split_where(replace(table, header=[]), units)
    except InputError:
        return None
    return None if rest.reading.where else chosen
