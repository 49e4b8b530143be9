"""An outcome table, joined to a design's units by id."""

from dataclasses import dataclass

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Column, Units, expand, find_name
from mdesign.tables.columns import missing_rows, read_column, read_outcome
from mdesign.tables.ids import join_rows
from mdesign.tables.table import Table


@dataclass(frozen=True, eq=False)
class Measured:
    """One outcome's rows that have a value: each row's unit, the value, and its baseline columns."""

    name: str
    unit: np.ndarray
    values: np.ndarray
    baseline: np.ndarray | None
    dropped_ids: tuple[str, ...]
    dropped_rows: int


def read_outcomes(
    table: Table,
    units: Units,
    outcomes: list[str],
    id_column: str | None,
    adjust: list[str],
    categorical: list[str],
    drop_missing: bool,
) -> list[Measured]:
    names = list(dict.fromkeys(table.find(name, "--outcome") for name in outcomes))
    unit = join_rows(table, units, id_column, set(names), repeats_allowed=True)
    baseline = _baseline(table, units, unit, adjust, categorical, names) if adjust else None
    measured = []
    for name in names:
        values = read_outcome(table, name)
        known = ~np.isnan(values)
        absent = [units.ids[k] for k in np.setdiff1d(np.arange(units.n), unit[known])]
        if not drop_missing and (absent or not known.all()):
            gaps = np.flatnonzero(~known).tolist()
            lacking = dict.fromkeys([*absent, *(units.ids[unit[row]] for row in gaps)])
            raise InputError(
                f"{table.place(name, gaps) if gaps else table.name}: '{name}' is missing for id "
                f"{listing(lacking, 20)}. Fill it in, or use --missing drop, which is valid if the treatment "
                "does not affect who goes missing."
            )
        rows = None if baseline is None else baseline[known]
        measured.append(Measured(name, unit[known], values[known], rows, tuple(absent), int((~known).sum())))
    return measured


def _baseline(
    table: Table,
    units: Units,
    unit: np.ndarray,
    adjust: list[str],
    categorical: list[str],
    outcomes: list[str],
) -> np.ndarray:
    """Each column comes from the outcome file if it is there, else from the design."""
    for name in categorical:
        if find_name(name, adjust) is None:
            raise InputError(
                f"--categorical names '{name}', which is not in --adjust. Add it there, or remove it."
            )
    columns = []
    for name in adjust:
        as_labels = find_name(name, categorical) is not None
        if (
            find_name(name, table.header) is None
            and find_name(name, [column.name for column in units.columns]) is not None
        ):
            column = units.column(name).take(unit)
            if as_labels and column.levels is None:
                levels, codes = np.unique(column.values, return_inverse=True)
                column = Column(name, codes, tuple(map(str, levels)))
        else:
            column = read_column(table, table.find(name, "--adjust; nor has the design"), as_labels)
            if column.name in outcomes:
                raise InputError(
                    f"'{name}' is both an outcome and in --adjust. Adjust only for baseline columns."
                )
            if gaps := missing_rows(column):
                raise InputError(
                    f"{table.place(column.name, gaps)}: missing. Fill it in, or leave it out of --adjust."
                )
        columns.append(column)
    return expand(columns, len(unit))[1]
