"""A table with a row for each unit and period: which row is whose, and when."""

from dataclasses import dataclass

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Column
from mdesign.tables.meaning.clusters import Clusters
from mdesign.tables.meaning.columns import numbers_or_none
from mdesign.tables.meaning.ids import guess_id_column
from mdesign.tables.meaning.periods import Periods, read_periods
from mdesign.tables.meaning.summaries import refuse_summaries
from mdesign.tables.table import Table

ABSENT = -1


@dataclass(frozen=True, eq=False)
class Panel:
    table: Table
    id_name: str
    ids: list[str]
    periods: Periods
    rows: np.ndarray
    """The table's row for each unit and period, or ABSENT."""

    def by_unit_and_period(self, column: Column) -> np.ndarray:
        """Return the column's numbers or codes as (units, periods), with NaN where there is none."""
        return np.append(np.where(column.missing, np.nan, column.values), np.nan)[self.rows]

    def pairs_named(self, chosen: np.ndarray) -> str:
        pairs = np.argwhere(chosen).tolist()
        return listing((f"'{self.ids[unit]}' in {self.periods.labels[at]}" for unit, at in pairs), 4)


def read_panel(table: Table, period: str, asked_id: str | None, used_columns: set[str]) -> Panel:
    """Return the table's rows by unit and period. No column in `used_columns` is guessed to be the id."""
    id_name = table.find(asked_id, "--id") if asked_id else _unit_column(table, period, used_columns)
    if id_name == period:
        raise InputError(f"--id and --period both name '{period}'. Give --id the column of the units.")
    refuse_summaries(table, id_name)
    periods = read_periods(table, period)
    units = Clusters.of(table, id_name, "unit")
    shape = len(units.ids), len(periods.labels)
    if 4 * len(table) < shape[0] * shape[1]:
        raise InputError(
            f"{table.name} has {len(table):,} rows for {shape[0]:,} of '{id_name}' and {shape[1]:,} of "
            f"'{period}', so most units lack most periods. Check --id and --period."
        )
    rows = np.full(shape, ABSENT)
    rows[units.of_row, periods.of_row] = np.arange(len(table))
    kept = rows[units.of_row, periods.of_row]
    if len(repeats := np.flatnonzero(kept != np.arange(len(table)))):
        both = np.flatnonzero(kept == kept[repeats[0]]).tolist()
        spellings = dict.fromkeys(map(table.texts(period).__getitem__, both))
        raise InputError(
            f"{table.place(period, both)}: '{units.ids[units.of_row[both[0]]]}' has several rows for one "
            f"period ({listing(spellings)}). Give each '{id_name}' one row in each: add them up, or choose "
            "with --where or --skip-rows. If the periods start again each year, give them as dates."
        )
    if rare := [periods.labels[k] for k in np.flatnonzero((rows == ABSENT).mean(axis=0) >= 0.5)]:
        table.warn(
            "rare-period",
            f"Half of the units or more have no row for {listing(map(repr, rare))} in '{period}'. If that is "
            "another spelling of a period, correct it.",
            [period],
        )
    return Panel(table, id_name, units.ids, periods, rows)


def _unit_column(table: Table, period: str, used_columns: set[str]) -> str:
    """Return the column whose values each come about once in each period. Raise unless one plainly does."""
    times = table.texts(period)
    count = len(set(times))
    groups = {}
    for name in (name for name in table.header if name != period and name not in used_columns):
        texts = table.texts(name)
        first = dict[str, int]()
        firsts = tuple(first.setdefault(text, row) for row, text in enumerate(texts))
        # A few repeated or absent rows are mistakes to report, and no sign of another column.
        if len(set(zip(texts, times, strict=True))) >= max(0.9 * len(table), 0.6 * len(first) * count):
            groups[name] = firsts
    if len(set(groups.values())) == 1:
        one_each = table.without(set(range(len(table))) - set(next(iter(groups.values()))), "")
        if guessed := guess_id_column(one_each, set(table.header) - set(groups)):
            return guessed
        if worded := [name for name in groups if numbers_or_none(one_each, name) is None]:
            return worded[0]
        if len(groups) == 1:
            name = next(iter(groups))
            table.warn(
                "guessed-id", f"The numbers in '{name}' are taken for the ids. Confirm it with --id.", [name]
            )
            return name
    hint = f" It may be {listing(map(repr, groups))}." if groups else ""
    raise InputError(
        f"{table.name}: it is not plain which column names the units that have a row for each '{period}'. "
        f"Name it with --id.{hint}"
    )
