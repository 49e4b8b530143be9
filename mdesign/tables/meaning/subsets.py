"""--where on an outcome file: rows that are chosen, or units that are."""

from dataclasses import replace

import numpy as np

from mdesign.errors import InputError, suggestion
from mdesign.model.units import Column, Units, find_name
from mdesign.tables.formats.grid import as_value
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.labels import level_key
from mdesign.tables.meaning.rows import conditions
from mdesign.tables.table import Table


def subset_named(where: list[str]) -> str | None:
    return (
        " and ".join(f"{name} = {' or '.join(values)}" for name, values in conditions(where).items()) or None
    )


def _texts(column: Column) -> list[str]:
    values = column.values.tolist()
    return [column.levels[k] for k in values] if column.levels else [str(as_value(each)) for each in values]


def by_baseline(table: Table, units: Units) -> tuple[Table, np.ndarray]:
    """Conditions on columns that only the design holds choose units. Gives the table with the other
    conditions, and whether each unit is chosen.
    """
    chosen, rest, stored = np.ones(units.n, bool), [], [column.name for column in units.columns]
    for name, values in conditions(table.reading.where).items():
        if find_name(name, table.header) is not None or find_name(name, stored) is None:
            rest += [f"{name}={value}" for value in values]
            continue
        texts = _texts(units.column(name))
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
    """The units that --where left out whole, by columns that describe a unit and not one of its rows."""
    if not whole.reading.where:
        return np.zeros(0, int)
    whole, id_column = whole.with_key(joined.id_column, "--id")
    ids = whole.texts(id_column)
    for name in conditions(whole.reading.where):
        if len(set(zip(ids, whole.texts(whole.find(name, "--where")), strict=True))) > len(set(ids)):
            return np.zeros(0, int)
    return np.setdiff1d(joined.key.find(whole, id_column), [-1, *joined.unit])
