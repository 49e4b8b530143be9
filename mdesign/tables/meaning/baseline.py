"""The columns of the baseline table: the design's, as people's own where possible, and --baseline."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mdesign.errors import InputError
from mdesign.model.baseline import Baseline
from mdesign.model.units import DATE, Column, Units, is_among
from mdesign.options.analysis import Plan
from mdesign.tables.account import Account
from mdesign.tables.meaning.adjustment import as_levels
from mdesign.tables.meaning.arrivals import of_people, source_column
from mdesign.tables.meaning.blanks import question_flag, with_blanks_as_no
from mdesign.tables.meaning.columns import read_column
from mdesign.tables.meaning.joining import Joined

MOST_LEVELS = 30


def read_baseline(joined: Joined, units: Units, plan: Plan, outcomes: list[str]) -> Baseline:
    """Return the columns for the table. `outcomes` names those that were measured after the draw."""
    design = Baseline.of_design(units)
    named = [_named(joined, units, plan, name, outcomes) for name in plan.baseline]
    read = {column.name: column for column in _as_designed(joined, design, outcomes)}
    read |= {column.name: column for column in named if column}
    of_units = [
        as_levels(each) if is_among(each.name, plan.categorical) else each for each in design.of_units
    ]
    of_units = [with_blanks_as_no(joined.table, each, is_stored=True) for each in of_units]
    for column in of_units:
        question_flag(joined.table, column, may_stop=False)
    means = [each for each in design.means if source_column(joined.table, each.name) not in read]
    people = []
    are_own_rows = bool(plan.repeated_rows or plan.visit)
    for column in read.values():
        by_unit = _by_unit(column, joined.unit, units.n, are_own_rows)
        if by_unit:
            of_units.append(by_unit)
        else:
            people.append(column)
    unit = None if are_own_rows else joined.unit
    return replace(design, of_units=tuple(of_units), means=tuple(means), of_people=tuple(people), unit=unit)


def with_dates(baseline: Baseline, read: Account | None) -> Baseline:
    """Return the baseline with the design's dates marked as such. Its units hold only their day counts."""
    dates = {each["name"] for each in read["columns"] if each["type"] == "date"} if read else set()

    def marked(columns: tuple[Column, ...]) -> tuple[Column, ...]:
        return tuple(
            replace(each, unit=DATE) if each.name in dates and not each.levels else each for each in columns
        )

    return replace(baseline, of_units=marked(baseline.of_units), means=marked(baseline.means))


def _named(joined: Joined, units: Units, plan: Plan, name: str, outcomes: list[str]) -> Column | None:
    """Return a column of --baseline, or None if the design has it for each unit, and so shows it anyway."""
    table = joined.table
    design = Baseline.of_design(units)
    in_design = [column.name for column in design.of_units]
    if not table.has(name):
        in_design += [column.name for column in design.means] + [
            each.name.partition("=")[0] for each in design.means
        ]
    if is_among(name, in_design):
        return None
    heading = table.find(name, "--baseline; nor has the design")
    if heading in outcomes:
        raise InputError(
            f"'{heading}' is both an outcome and in --baseline. Name only baseline columns there."
        )
    column = read_column(table, heading, is_among(name, plan.categorical))
    if len(column.levels or ()) > MOST_LEVELS:
        raise InputError(
            f"'{heading}' in --baseline has {len(column.levels or ()):,} levels, and the limit is "
            f"{MOST_LEVELS}. Merge them in a new column, or leave it out."
        )
    column = with_blanks_as_no(table, column)
    question_flag(table, column)
    return column


def _as_designed(joined: Joined, design: Baseline, outcomes: list[str]) -> list[Column]:
    """Return the people's own columns of a cluster design, where the file has the very people and values."""
    counts = np.bincount(joined.unit, minlength=0 if design.sizes is None else len(design.sizes))
    if design.sizes is None or not np.array_equal(counts, design.sizes):
        return []
    # No one asked for these columns, so a fault in one is no error, and leaves no remark.
    table = joined.table.quiet()
    found: dict[str, Column] = {}
    differing = set(outcomes)
    for stored in design.means:
        heading = source_column(table, stored.name) or ""
        with suppress(InputError):
            per_person, source = of_people(table, stored)
            known = np.bincount(joined.unit, ~per_person.missing)
            means = np.bincount(joined.unit, np.nan_to_num(per_person.values)) / np.where(
                known, known, np.nan
            )
            if np.allclose(means, stored.values, equal_nan=True):
                found[heading] = replace(source, name=heading)
                continue
        differing.add(heading)
    return [column for heading, column in found.items() if heading not in differing]


def _by_unit(column: Column, unit: np.ndarray, n: int, rows_are_its_own: bool) -> Column | None:
    """Return each unit's value, or None if the column differs among a cluster's people."""
    known = np.flatnonzero(~column.missing)
    units, first = np.unique(unit[known], return_index=True)
    found = column.blank(n)
    found.values[units] = column.values[known[first]]
    return found if rows_are_its_own or (found.values[unit[known]] == column.values[known]).all() else None
