"""An outcome table, joined to a design's units by id."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.measured import Measured
from mdesign.model.plans import Plan
from mdesign.model.units import Column, Units
from mdesign.tables.account import Account, described
from mdesign.tables.adjustment import read_adjustment
from mdesign.tables.columns import holds_level, read_outcome
from mdesign.tables.joining import Joined, join_rows
from mdesign.tables.rows import chosen_rows
from mdesign.tables.table import Table
from mdesign.tables.visits import visit_advice


def read_outcomes(
    table: Table, units: Units, outcomes: list[str], plan: Plan
) -> tuple[list[Measured], Account]:
    parts = [
        part.strip() for name in outcomes for part in ([name] if name in table.header else name.split(","))
    ]
    names = list(dict.fromkeys(table.find(name, "--outcome") for name in parts))
    joined = join_rows(chosen_rows(table, hidden_may_stay=True), units, plan.id, set(names), plan.extra_ids)
    table = joined.table
    with_level = [
        name for name in names if plan.success is not None and holds_level(table, name, plan.success)
    ] or names
    columns = [read_outcome(table, name, plan.success if name in with_level else None) for name in names]
    used = np.any([~column.missing for column in columns], axis=0)
    taken = {*names, *plan.adjust, joined.id_column}
    for column in columns:
        _check_rows(joined, column, units, plan, taken)
    baseline = read_adjustment(joined, units, plan, names, used)

    measured = []
    for column in columns:
        known = ~column.missing
        absent = tuple(units.ids[k] for k in np.setdiff1d(np.arange(units.n), joined.unit[known]))
        rows = [each.take(known) for each, _ in baseline]
        measured.append(
            Measured(
                column.name,
                column.unit,
                joined.unit[known],
                column.values[known],
                rows,
                absent,
                int((~known).sum()),
            )
        )
    read = [described(column, "outcome", "outcomes") for column in columns]
    read += [described(column.take(used), "adjust", source) for column, source in baseline]
    table = table.without(np.flatnonzero(~used).tolist() if used.any() else [], "no outcome")
    return measured, table.account(joined.id_column, joined.joined_to, read)


def _check_rows(joined: Joined, column: Column, units: Units, plan: Plan, taken: set[str]) -> None:
    table, unit, gaps = joined.table, joined.unit.tolist(), np.flatnonzero(column.missing).tolist()
    if plan.repeated_rows is None and (
        advice := visit_advice(table, unit, taken, np.flatnonzero(~column.missing).tolist())
    ):
        raise InputError(
            f"{table.name}: '{column.name}' has several rows for one id. {advice} To average them all, use "
            "--repeated-rows average."
        )
    absent = np.setdiff1d(np.arange(units.n), joined.unit[~column.missing]).tolist()
    if plan.missing == "stop" and (absent or gaps):
        lacking = dict.fromkeys(units.ids[k] for k in [*absent, *(unit[row] for row in gaps)])
        raise InputError(
            (
                f"{table.place(column.name, gaps) if gaps else table.name}: '{column.name}' is missing "
                f"for id {listing(lacking, 20)}. Fill it in, or use --missing drop, which is valid if "
                "the treatment does not affect who goes missing. "
                f"{visit_advice(table, unit, taken) or ''}"
            ).strip()
        )
