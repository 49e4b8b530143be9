"""An outcome table, joined to a design's units by id."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.measured import Measured
from mdesign.model.units import Column, Units
from mdesign.options.analysis import Plan
from mdesign.tables.account import Account, described
from mdesign.tables.meaning.adjustment import read_adjustment
from mdesign.tables.meaning.columns import holds_level, read_outcome
from mdesign.tables.meaning.endpoints import check_survival, check_yes_or_no
from mdesign.tables.meaning.joining import Joined, join_rows
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.meaning.sizes import read_sizes
from mdesign.tables.meaning.visits import visit_advice
from mdesign.tables.table import Table


def read_outcomes(
    table: Table, units: Units, outcomes: list[str], plan: Plan
) -> tuple[list[Measured], Account]:
    names = _columns_named(table, outcomes)
    event_names = [table.find(name, "--event") for name in plan.event]
    if event_names and (len(event_names) != len(names) or set(event_names) & set(names)):
        raise InputError(
            f"--event needs another column for each time in --outcome ({listing(names)}), in the same "
            f"order. It has {listing(event_names)}."
        )
    joined = join_rows(
        chosen_rows(table, hidden_may_stay=True), units, plan.id, {*names, *event_names}, plan.extra_ids
    )
    table = joined.table
    endpoints = _endpoints(table, names, event_names, plan)
    taken = {*names, *event_names, *plan.adjust, joined.id_column}
    for column in (column for endpoint in endpoints for column in endpoint):
        _check_rows(joined, column, units, plan, taken)
    known = [~np.any([column.missing for column in endpoint], axis=0) for endpoint in endpoints]
    used = np.any(known, axis=0)
    baseline = read_adjustment(joined, units, plan, [*names, *event_names], used)
    weights = read_sizes(joined, units, plan.weights, used) if plan.weights else None

    def measured(rows: np.ndarray, column: Column, events: Column | None = None) -> Measured:
        counts = np.bincount(joined.unit[rows], minlength=units.n)
        sizes = counts.astype(float)
        if weights:
            sizes[joined.unit[rows]] = weights[0].values[rows]
        return Measured(
            column.name,
            column.unit,
            joined.unit[rows],
            column.values[rows],
            [each.take(rows) for each, _ in baseline],
            tuple(units.ids[k] for k in np.flatnonzero(counts == 0)),
            int((~rows).sum()),
            events.values[rows] if events else None,
            sizes if plan.weights else None,
        )

    read = [
        described(column, role, "outcomes")
        for endpoint in endpoints
        for column, role in zip(endpoint, ("outcome", "event"), strict=False)
    ]
    read += [described(column.take(used), "adjust", source) for column, source in baseline]
    if weights:
        read.append(described(weights[0].take(used), "weights", weights[1]))
    table = table.without(np.flatnonzero(~used).tolist() if used.any() else [], "no outcome")
    results = [measured(rows, *endpoint) for rows, endpoint in zip(known, endpoints, strict=True)]
    return results, table.account(joined.id_column, joined.joined_to, read)


def _columns_named(table: Table, outcomes: list[str]) -> list[str]:
    parts = [
        part.strip() for name in outcomes for part in ([name] if name in table.header else name.split(","))
    ]
    return list(dict.fromkeys(table.find(name, "--outcome") for name in parts))


def _endpoints(
    table: Table, names: list[str], event_names: list[str], plan: Plan
) -> list[tuple[Column, ...]]:
    """Each outcome's column, and with a time its event's. --success names the event where there is one."""
    coded = event_names or names
    with_level = [
        name for name in coded if plan.success is not None and holds_level(table, name, plan.success)
    ] or coded
    columns = {
        name: read_outcome(table, name, plan.success if name in with_level else None)
        for name in (*names, *event_names)
    }
    if event_names:
        pairs = [(columns[time], columns[event]) for time, event in zip(names, event_names, strict=True)]
        for pair in pairs:
            check_survival(table, *pair)
        return [*pairs]
    for column in columns.values():
        if plan.is_ratio:
            check_yes_or_no(table, column, f"--measure {plan.measure}", "Use --measure difference.")
        elif plan.model == "logistic":
            check_yes_or_no(table, column, "logistic adjustment", "Use --adjust-model linear.")
    return [(column,) for column in columns.values()]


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
