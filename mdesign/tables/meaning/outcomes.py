"""An outcome table, joined to a design's units by id."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.measured import VISITS, Absences, Measured
from mdesign.model.units import CLUSTER_SIZE, DATE, Column, Units
from mdesign.options.analysis import Plan
from mdesign.options.measures import MEAN_RATIO, RATE_RATIO
from mdesign.tables.account import Account, described
from mdesign.tables.meaning.adam import derived_rows
from mdesign.tables.meaning.adjustment import read_adjustment
from mdesign.tables.meaning.blanks import only_mark
from mdesign.tables.meaning.carrying import with_baselines_carried
from mdesign.tables.meaning.causes import read_causes
from mdesign.tables.meaning.censoring import (
    MOST_CAUSES,
    SEVERAL_CAUSES,
    check_times,
    doubt_blank_events,
    doubt_direction,
    read_events,
)
from mdesign.tables.meaning.columns import holds_level, read_outcome, read_quantities
from mdesign.tables.meaning.counts import read_exposure
from mdesign.tables.meaning.joining import Joined, join_rows
from mdesign.tables.meaning.ordered import as_labels, read_ordered
from mdesign.tables.meaning.repeats import AVERAGE, RepeatedRows, visit_advice
from mdesign.tables.meaning.roster import person_column, turnover, with_clusters
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.meaning.spells import elapsed, read_start, refuse_spells
from mdesign.tables.meaning.subgroups import read_subgroups
from mdesign.tables.meaning.subsets import chosen_by_design, split_where, units_outside
from mdesign.tables.meaning.uptake import read_received
from mdesign.tables.meaning.visits import as_courses, read_visits, refuse_repeated_visits
from mdesign.tables.meaning.weights import read_weights
from mdesign.tables.meaning.yes_or_no import (
    check_yes_or_no,
    doubt_codes,
    doubt_unfilled_form,
    spelling_of,
    with_blanks_settled,
)
from mdesign.tables.table import Table


@dataclass(frozen=True, eq=False)
class _Outcome:
    """One outcome's columns, each with a value for every row of the table."""

    values: Column
    events: Column | None = None
    coding: str | None = None
    exposure: Column | None = None
    competing: np.ndarray | None = None

    @property
    def columns(self) -> list[Column]:
        return [self.values, self.events] if self.events else [self.values]

    @property
    def known(self) -> np.ndarray:
        return ~np.any([column.missing for column in self.columns], axis=0)

    def take(self, rows: np.ndarray) -> "_Outcome":
        return replace(
            self,
            values=self.values.take(rows),
            events=self.events and self.events.take(rows),
            exposure=self.exposure and self.exposure.take(rows),
            competing=None if self.competing is None else self.competing[rows],
        )


def read_outcomes(
    table: Table,
    units: Units,
    names: list[str],
    plan: Plan,
    arms: Sequence[str] = (),
    is_taken_in: bool = False,
) -> tuple[list[Measured], Account, Joined]:
    """Return each named outcome, the account of what was read, and the rows with their units.

    `arms` are names, which --received may use. A design that `is_taken_in` may hold later columns.
    """
    option = plan.status_option
    names = _columns_named(table, names)
    flags = [table.find(name, option) for name in plan.status]
    if flags and (len(flags) != len(names) or set(flags) & set(names)):
        raise InputError(
            f"{option} needs another column for each time in --outcome ({listing(names)}), in the same "
            f"order. It has {listing(flags)}."
        )
    table, key = with_clusters(table, units, plan)
    whole, chosen = split_where(table, units)
    joined = join_rows(chosen_rows(whole, hidden_may_stay=True), units, key, {*names, *flags}, plan.extra_ids)
    # `chosen` units meet --where by the design's columns, and those `inside` meet it by the file's too.
    inside = chosen.copy()
    inside[units_outside(whole, joined)] = False
    by_design = None if is_taken_in else chosen_by_design(table, units)
    if by_design is not None and np.array_equal(inside, by_design):
        chosen = inside
    joined = joined.without(np.flatnonzero(~chosen[joined.unit]).tolist(), "--where, in the design")
    used_columns = {
        *names,
        *flags,
        *plan.adjust,
        joined.id_column,
        *plan.subgroups,
        *filter(None, [plan.exposure, plan.received, plan.loss_reason, plan.visit]),
    }
    if flags:
        joined, outcomes = _times_to_events(
            joined, units, list(zip(names, flags, strict=True)), plan, used_columns
        )
    else:
        outcomes = _plain_outcomes(joined.table, names, plan)
    for outcome in [] if plan.visit else outcomes:
        _check_repeats(joined, outcome, plan, used_columns)
        for column in outcome.columns:
            _check_missing(joined, column, units, inside, plan, used_columns)
    used = np.any([outcome.known for outcome in outcomes], axis=0)
    later = [*names, *flags, *filter(None, [plan.received])]
    joined = with_baselines_carried(joined, whole, units, plan, later)
    changes = turnover(whole, joined, units, inside, plan)
    absent = changes.absent
    has_no_row = inside & (np.bincount(joined.unit, minlength=units.n) == 0)
    baseline = read_adjustment(joined, units, plan, later, used)
    subgroups = read_subgroups(joined, units, plan, later, used, np.maximum(absent, has_no_row))
    if any(source == plan.adjust_from for _, source in (*baseline, *subgroups)):
        table.applied.add("adjust_from")
    received = (
        read_received(joined.table, plan.received, arms, names, used, plan.blank) if plan.received else None
    )
    weights = read_weights(joined, units, plan, used) if plan.weights else None
    whole_weights = weights.of_units(joined.unit, units) if weights else None
    if whole_weights is not None and weights and weights.of_people:
        whole_weights[absent > 0] = np.nan
    # A course of visits has a warning of its own.
    derived = derived_rows(replace(joined.table, warnings=[]) if plan.visit else joined.table, used)
    reasons = [""] * len(joined.unit)
    if plan.loss_reason:
        reasons = joined.table.texts(joined.table.find(plan.loss_reason, "--loss-reason"))
    repeats = _word_for_repeats(joined, units, used_columns) if plan.repeated_rows else None

    def measured(outcome: _Outcome) -> Measured:
        rows = outcome.known
        counts = np.bincount(joined.unit[rows], minlength=units.n)
        kept = outcome.take(rows)
        sizes = counts.astype(float)
        row_sizes = weights.column.values[rows] if weights and weights.of_people else None
        if row_sizes is not None:
            sizes = np.bincount(joined.unit[rows], row_sizes, units.n)
        elif weights:
            sizes[joined.unit[rows]] = weights.column.values[rows]
        dropped = tuple(units.ids[k] for k in np.flatnonzero(chosen & (counts == 0)))
        lost = tuple(units.ids[k] for k in np.flatnonzero(inside & (counts == 0)))
        gaps = tuple((int(joined.unit[row]), reasons[row]) for row in np.flatnonzero(~rows))
        gaps += tuple((unit, "") for unit in np.repeat(np.arange(units.n), absent).tolist())
        unseen = np.bincount(joined.unit[~rows], minlength=units.n) + absent
        return Measured(
            name=kept.values.name,
            unit_of_measure=kept.values.unit,
            unit=joined.unit[rows],
            values=kept.values.values,
            baseline=[each.take(rows) for each, _ in baseline],
            dropped_ids=dropped,
            dropped_rows=int(unseen.sum()),
            events=kept.events.values if kept.events else None,
            sizes=sizes if plan.weights else None,
            coding=outcome.coding,
            outside=int((chosen & ~inside).sum()),
            exposure=kept.exposure.values if kept.exposure else None,
            levels=tuple(plan.levels) or None,
            subgroups=tuple(each.take(rows) for each, _ in subgroups),
            received=1.0 * (received.values[rows] > 0) if received else None,
            care=received.values[rows] if received and received.levels else None,
            absences=Absences(inside, unseen, lost, gaps, rows, whole_weights, changes.joined),
            row_sizes=row_sizes,
            competing=kept.competing,
            repeats=repeats,
            is_derived=None if derived is None else derived[rows],
        )

    read = [
        described(as_labels(column, plan.levels) if plan.levels else column, role, "outcomes")
        for outcome in outcomes
        for column, role in zip(outcome.columns, ("outcome", "event"), strict=False)
    ]
    if plan.exposure and outcomes[0].exposure:
        read.append(described(outcomes[0].exposure.take(used), "exposure", "outcomes"))
    read += [described(column.take(used), "adjust", source) for column, source in baseline]
    read += [described(column.take(used), "subgroups", source) for column, source in subgroups]
    read += [described(received.take(used), "received", "outcomes")] if received else []
    read += [described(weights.column.take(used), "weights", weights.source)] if weights else []
    table = joined.table.without(np.flatnonzero(~used).tolist() if used.any() else [], "no outcome")
    found = list(map(measured, outcomes))
    if plan.visit:
        visits, main = read_visits(joined, plan, used)
        read.append(described(visits.take(used), "visit", "outcomes"))
        for place, outcome in enumerate(outcomes):
            refuse_repeated_visits(joined, visits, outcome.known)
            found[place] = as_courses(joined.table, found[place], visits.take(outcome.known), main, units.ids)
    return found, table.account(joined.id_column, joined.joined_to, read), joined


def _word_for_repeats(joined: Joined, units: Units, used_columns: set[str]) -> str:
    are_people = CLUSTER_SIZE not in units.covariate_names
    return VISITS if are_people and visit_advice(joined.table, joined.unit.tolist(), used_columns) else "rows"


def _columns_named(table: Table, outcomes: list[str]) -> list[str]:
    parts = [
        part.strip() for name in outcomes for part in ([name] if name in table.header else name.split(","))
    ]
    return list(dict.fromkeys(table.find(name, "--outcome") for name in parts))


def _successes(table: Table, names: list[str], success: str | None) -> list[str | None]:
    """Return the level that counts as a success in each column, or None.

    --success serves the columns that hold its level. If none does, it serves all, so that reading them
    reports the fault.
    """
    holding = [name for name in names if success is not None and holds_level(table, name, success)] or names
    return [success if name in holding else None for name in names]


def _plain_outcomes(table: Table, names: list[str], plan: Plan) -> list[_Outcome]:
    if plan.levels:
        return [_Outcome(read_ordered(table, name, plan.levels)) for name in names]
    outcomes = []
    for name, success in zip(names, _successes(table, names, plan.success), strict=True):
        column = with_blanks_settled(table, read_outcome(table, name, success or only_mark(table, name)))
        if plan.scale is RATE_RATIO:
            outcomes.append(_Outcome(column, exposure=read_exposure(table, column, plan.exposure)))
            continue
        if plan.scale is MEAN_RATIO:
            _check_amounts(table, column)
        elif plan.scale.is_ratio:
            check_yes_or_no(table, column, f"--measure {plan.measure}", "Use --measure difference.")
        elif plan.model == "logistic":
            check_yes_or_no(table, column, "logistic adjustment", "Use --adjust-model linear.")
        doubt_codes(table, column)
        doubt_unfilled_form(table, column)
        outcomes.append(_Outcome(column, coding=f"{name} = {spelling_of(table, column, 1)}"))
    return outcomes


def _check_amounts(table: Table, column: Column) -> None:
    if rows := np.flatnonzero(column.values < 0).tolist():
        raise InputError(
            f"{table.place(column.name, rows)}: {column.values[rows[0]]:g} is negative, and a ratio of means "
            "needs amounts of 0 or more. Correct it, or use --measure difference."
        )
    if column.is_zero_or_one:
        raise InputError(
            f"{table.name}, column '{column.name}' is a yes/no outcome. Use --measure risk-ratio."
        )


def _times_to_events(
    joined: Joined, units: Units, pairs: list[tuple[str, str]], plan: Plan, used_columns: set[str]
) -> tuple[Joined, list[_Outcome]]:
    """Return the joined rows, and an outcome for each pair of a time's column and its flag's.

    Spells that are joined to an earlier one leave the table.
    """
    table = joined.table
    outcomes = []
    later = list[int]()
    option = plan.status_option
    successes = _successes(table, [flag for _, flag in pairs], plan.success)
    for (name, flag_name), success in zip(pairs, successes, strict=True):
        times = read_quantities(table, name)
        if plan.competing:
            events, competing, coding = read_causes(table, flag_name, times, plan)
        else:
            flag = with_blanks_settled(table, _read_flag(table, flag_name, success))
            competing = None
            coding = f"{flag_name} = {spelling_of(table, flag, 1 if plan.event else 0)}"
            events = read_events(table, flag, option, is_coded=success is not None)
            doubt_blank_events(table, times, events)
        if plan.start:
            times, events, later = elapsed(joined, read_start(joined, units, plan.start), times, events)
            if later and len(pairs) > 1:
                raise InputError(
                    f"{table.name} holds spells, which can be joined for one outcome at a time. Test each by "
                    "itself."
                )
            if later and plan.competing:
                raise InputError(
                    f"{table.name} holds spells, which are not joined under --competing. Give each unit one "
                    "row, with its first cause."
                )
        elif times.unit == DATE:
            raise InputError(
                f"{table.name}, column '{name}' holds dates. Name the column of the dates on which follow-up "
                "began with --start, or give the time since then."
            )
        else:
            refuse_spells(joined, times, used_columns)
        outcome = _Outcome(times, events, coding, competing=competing)
        outcome = outcome.take(np.setdiff1d(np.arange(len(table)), later))
        joined = joined.without(later, "joined to an earlier spell")
        assert outcome.events
        check_times(joined.table, outcome.values, outcome.events)
        if success is None and not plan.competing:
            doubt_direction(joined.table, outcome.values, outcome.events, option)
        if competing is not None:
            outcome = replace(
                outcome, events=replace(events, values=events.values - competing, unit=f"{plan.success} is 1")
            )
        outcomes.append(outcome)
    return joined, outcomes


def _read_flag(table: Table, name: str, success: str | None) -> Column:
    """Return the column that tells events from censorings. A fault may be that it has several causes."""
    try:
        return read_outcome(table, name, success)
    except InputError as error:
        if not 2 < len(set(table.texts(name)) - {""}) <= MOST_CAUSES:
            raise
        raise InputError(f"{error} {SEVERAL_CAUSES}") from None


def _check_repeats(joined: Joined, outcome: _Outcome, plan: Plan, used_columns: set[str]) -> None:
    table = joined.table
    unit = joined.unit.tolist()
    rows = np.flatnonzero(outcome.known).tolist()
    table.applied.add("repeated_rows")
    if plan.repeated_rows or len(set(unit)) == len(unit):
        return
    if advice := visit_advice(table, unit, used_columns, rows):
        raise InputError(
            f"{table.name}: '{outcome.values.name}' has several rows for one id. {advice} {AVERAGE}"
        )
    repeated = RepeatedRows(table, unit, used_columns, rows)
    repeated.refuse_repeated_people(AVERAGE)
    repeated.question_clusters(joined.id_column)


def _check_missing(
    joined: Joined, column: Column, units: Units, chosen: np.ndarray, plan: Plan, used_columns: set[str]
) -> None:
    table = joined.table
    unit = joined.unit.tolist()
    gaps = np.flatnonzero(column.missing).tolist()
    absent = np.setdiff1d(np.flatnonzero(chosen), joined.unit[~column.missing]).tolist()
    if plan.missing == "stop" and (absent or gaps):
        owners = (
            table.texts(person) if (person := person_column(joined, units)) else [units.ids[k] for k in unit]
        )
        lacking = dict.fromkeys([*(units.ids[k] for k in absent), *(owners[row] for row in gaps)])
        is_yes_or_no = gaps and not plan.blank and column.is_zero_or_one
        raise InputError(
            (
                f"{table.place(column.name, gaps) if gaps else table.name}: '{column.name}' is missing "
                f"for id {listing(lacking, 20)}. Fill it in, or use --missing drop, which is valid if "
                "the treatment does not affect who goes missing. "
                f"{'If an empty cell means no, use --blank no instead. ' if is_yes_or_no else ''}"
                f"{visit_advice(table, unit, used_columns) or ''}"
            ).strip()
        )
