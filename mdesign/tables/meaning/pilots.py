"""A pilot's table: units with their covariates and an outcome."""

from dataclasses import replace

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import Units, folded
from mdesign.options.design import Settings
from mdesign.options.size import SizeOptions
from mdesign.tables.account import Account, described
from mdesign.tables.meaning.arms import NAMES_OF_ARMS
from mdesign.tables.meaning.columns import read_outcome
from mdesign.tables.meaning.covariates import read_units
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.meaning.yes_or_no import doubt_codes
from mdesign.tables.table import Table

FEWEST, MOST = 12, 20_000


def read_pilot(table: Table, asked: SizeOptions) -> tuple[Units, np.ndarray, Account]:
    """The units that have an outcome, their outcomes, and the account of what was read."""
    table = chosen_rows(table)
    name = table.find(asked.outcome or "", "--outcome")
    column = read_outcome(table, name, asked.success)
    doubt_codes(table, column)
    table, column = (
        table.without(np.flatnonzero(column.missing).tolist(), "no outcome"),
        column.take(~column.missing),
    )
    if not FEWEST <= len(table) <= MOST or not np.ptp(column.values):
        raise InputError(
            f"{table.name} has {len(table):,} values of '{name}', and a pilot needs {FEWEST} to {MOST:,} "
            "that are not all alike. Give another file, or use --effect-size with --r-squared."
        )
    kept = [k for k, each in enumerate(table.header) if each != name]
    rest = replace(
        table,
        header=[table.header[k] for k in kept] or ["(row names)"],
        columns=[table.columns[k] for k in kept] or [list(table.positions)],
        reading=replace(table.reading, where=[], skip_rows=[]),
    )
    settings = Settings(
        id=asked.id, covariates=asked.covariates, categorical=asked.categorical, missing=asked.missing
    )
    enrolled = read_units(rest, settings)
    if asked.covariates is None and (names := enrolled.units.covariate_names):
        arms = [each for each in names if folded(each) in NAMES_OF_ARMS]
        (table.warnings if arms else table.notes).append(
            "Every other column is taken to be known before the "
            f"draw{f', even {arms[0]!r}' if arms else ''}. A "
            "later one would make the trial look too small, so name the baseline ones in --covariates."
        )
    table.refuse_doubts()
    enrolled.account["columns"].insert(0, described(column, "outcome", "outcomes"))
    return enrolled.units, column.values[enrolled.file_rows], enrolled.account
