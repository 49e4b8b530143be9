"""How much each cluster counts, for --weights."""

from typing import NamedTuple

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import CLUSTER_SIZE, Column, Units
from mdesign.options.analysis import Plan
from mdesign.tables.meaning.columns import read_column
from mdesign.tables.meaning.joining import Joined

BY_ROWS = "size"


class Weights(NamedTuple):
    column: Column
    """The weights, with a value for every row of the table."""
    source: str
    of_people: bool
    """Whether each row has a weight of its own, and not its cluster's."""

    def of_units(self, unit: np.ndarray, units: Units) -> np.ndarray:
        """Return each unit's whole weight, with the rows that lack an outcome; NaN if it is not known."""
        if self.source == "design" and not self.of_people:
            return units.column(self.column.name).values
        values = np.where(self.column.values > 0, self.column.values, np.nan)
        whole = np.full(units.n, np.nan)
        if self.of_people:
            whole[unit] = np.bincount(unit, values)[unit]
        else:
            whole[unit[values > 0]] = values[values > 0]
        return whole


def read_weights(joined: Joined, units: Units, plan: Plan, used: np.ndarray) -> Weights | None:
    """Return the weights that the plan names, or None if clusters count by their rows."""
    assert plan.weights
    name = plan.weights
    table = joined.table
    if name == BY_ROWS and plan.sample == "part":
        table.notes.append("--weights size counts each cluster by its whole roster, and not by its sample.")
        return Weights(units.column(CLUSTER_SIZE).take(joined.unit), "design", of_people=False)
    if name == BY_ROWS and plan.weights_of != "people":
        named = [each for each in (BY_ROWS, CLUSTER_SIZE) if units.has(each) or table.has(each)]
        if np.bincount(joined.unit[used], minlength=1).max() > 1:
            if table.has(name):
                table.notes.append(
                    "--weights size counts each cluster's rows. The column 'size' is not used."
                )
            return None
        if not named:
            table.warn(
                "idle-weights",
                f"--weights size changes nothing, as {table.name} has one row for each unit. Name the "
                "column that holds the clusters' sizes.",
            )
            return None
        name = named[0]
    if not table.has(name) and units.has(name):
        column = units.column(name).take(joined.unit)
        source = "design"
    else:
        column = read_column(table, table.find(name, "--weights; nor has the design"), may_be_labels=False)
        source = "outcomes"
    return Weights(column, source, _are_of_people(joined, units, plan, column, source, used))


def _are_of_people(
    joined: Joined, units: Units, plan: Plan, column: Column, source: str, used: np.ndarray
) -> bool:
    """Say whether the weights are people's own. Raise if they are no weights, or cannot be clusters'."""

    joined.table.applied.add("weights_of")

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
    differs = (column.values != last[joined.unit]) & used
    may_be_peoples = plan.statistic == "adjusted" and plan.weights_of != "clusters"
    if plan.weights_of == "people" or (may_be_peoples and differs.any()):
        joined.table.notes.append(f"Each person counts by their own '{column.name}'.")
        return True
    refuse(
        differs,
        "a cluster has one weight, and its rows differ. Name a column that is the same in them, or use "
        "--weights size. For each person's sampling weight, use --statistic adjusted and --weights-of "
        "people.",
    )
    rows = np.bincount(joined.unit[used], minlength=units.n)
    if may_be_peoples and np.ptp(rows[rows > 0]) and not np.array_equal(rows, last):
        joined.table.warn(
            "whose-weights",
            f"'{column.name}' is the same within each cluster, and is taken for the whole cluster's weight. "
            "If it is each person's sampling weight, add --weights-of people; if not, --weights-of clusters.",
            [column.name],
        )
    return False
