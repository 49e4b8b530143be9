"""Times that are given by a start and an end, perhaps in several spells for one unit."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import DATE, Column, Units, is_among
from mdesign.tables.meaning.columns import numbers_or_none, read_quantities
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.meaning.repeats import names_a_person
from mdesign.tables.table import Table

MOSTLY = 0.8
DAYS_FROM_1960 = 3_653
Chain = list[int]
"""One person's rows, from the first start to the last."""


def _chains(person: Sequence[Hashable], start: np.ndarray, end: np.ndarray) -> list[Chain]:
    """Return the rows, in order of time, of each person who has several."""
    rows = defaultdict(list)
    for row in np.lexsort((end, start)).tolist():
        if not np.isnan(start[row]):
            rows[person[row]].append(row)
    return [chain for chain in rows.values() if len(chain) > 1]


def _adjoin(chain: Chain, start: np.ndarray, end: np.ndarray) -> bool:
    """Say whether each spell starts where the last one ended or, in whole days, on the next day."""
    steps = (0, 1) if not (start[chain] % 1).any() else (0,)
    return all(
        start[second] > start[first]
        and np.isclose(start[second] - end[first], steps, rtol=0, atol=1e-6).any()
        for first, second in pairwise(chain)
    )


def _spells(joined: Joined, start: np.ndarray, end: np.ndarray, gaps_count: bool) -> list[Chain]:
    """Return the chains of spells of the units, or else of the people in them.

    The list is empty if the rows of one id do not follow one another.
    """
    table = joined.table
    unit = joined.unit.tolist()
    people = [name for name in table.header if name != joined.id_column and names_a_person(name)]
    for person in (unit, *(list(zip(unit, table.texts(name), strict=True)) for name in people)):
        chains = _chains(person, start, end)
        follow = [
            _adjoin(chain, start, end)
            or (gaps_count and len(chains) > 4 and bool((start[chain[1:]] >= end[chain[:-1]]).all()))
            for chain in chains
        ]
        if chains and np.mean(follow) >= MOSTLY:
            return chains
    return []


def refuse_spells(joined: Joined, end: Column, used_columns: set[str]) -> None:
    """Raise if the rows of one id adjoin, since they are then one person's follow-up, not several people."""
    table = joined.table
    if len(np.unique(joined.unit)) == len(table):
        return
    others = [
        each for name in table.header if name not in used_columns and (each := numbers_or_none(table, name))
    ]
    for start in others[:30]:
        ends = [end, *(each for each in others[:30] if np.allclose(each.values - start.values, end.values))]
        for stop in ends:
            if (chains := _spells(joined, start.values, stop.values, gaps_count=False)) and np.all(
                ~(start.values > stop.values)
            ):
                raise InputError(
                    f"{table.place(stop.name, chains[0])}: each of an id's rows starts, in '{start.name}', "
                    "where the last one ended. They are spells of one follow-up, not people in a cluster. "
                    f"To join them, use --outcome {quoted(stop.name)} --start {quoted(start.name)}."
                )


def read_start(joined: Joined, units: Units, name: str) -> Column:
    """Return the start of follow-up for every row, from the table or else from the design."""
    table = joined.table
    numbers = [column.name for column in units.columns if not column.levels]
    if not table.has(name) and is_among(name, numbers):
        return units.column(name).take(joined.unit)
    return read_quantities(table, table.find(name, "--start; nor has the design"))


def elapsed(joined: Joined, start: Column, end: Column, events: Column) -> tuple[Column, Column, list[int]]:
    """Return the times, the events, and the later rows that were joined to an earlier spell.

    Each person's time and event are on their first row.
    """
    table = joined.table
    chains = _spells(joined, start.values, end.values, gaps_count=True)
    # A design stores its dates as plain counts of days.
    if start.unit != end.unit and (table.has(start.name) or end.unit != DATE):
        raise InputError(
            f"{table.name}: '{start.name}' and '{end.name}' must both be dates, or both be numbers in one "
            "unit. Correct one, or leave out --start."
        )
    if start.unit != end.unit and table.form.startswith(("Stata", "SAS")) and _counts_from_1960(start, end):
        table.warn(
            "date-origin",
            f"The design's '{start.name}' is taken to count days from 1960, as a Stata or SAS date with a "
            "format of its own did in version 1.2.0. Check the range of the times.",
            [start.name],
        )
        start = replace(start, values=start.values - DAYS_FROM_1960)
    table.refuse_cells(
        end.name, end.values < start.values, f"the end is before the start in '{start.name}'. Correct it."
    )
    times = end.values - start.values
    ended = events.values.copy()
    for chain in chains:
        _check_chain(table, chain, start, end)
        kept = chain[: next((k + 1 for k, row in enumerate(chain) if ended[row] != 0), len(chain))]
        if len(kept) < len(chain) and ended[kept[-1]] == 1:
            table.warn(
                "spells-after-event",
                f"Some spells in {table.name} follow an event in '{events.name}'. The time to the first "
                "event is analysed; if the column marks every spell of those who had it, mark only the last.",
                [events.name],
            )
        times[chain[0]] = end.values[kept[-1]] - start.values[chain[0]]
        ended[chain[0]] = ended[kept[-1]]
    unit = "elapsed days" if end.unit == DATE else end.unit
    later = [row for chain in chains for row in chain[1:]]
    return Column(end.name, times, unit=unit), Column(events.name, ended, unit=events.unit), later


def _counts_from_1960(start: Column, end: Column) -> bool:
    """Say whether every end is before its start, and none would be if the starts counted from 1960."""
    times = end.values - start.values
    known = times[~np.isnan(times)]
    return bool(len(known)) and bool(((known < 0) & (known >= -DAYS_FROM_1960)).all())


def _check_chain(table: Table, chain: Chain, start: Column, end: Column) -> None:
    if not _adjoin(chain, start.values, end.values):
        raise InputError(
            f"{table.place(start.name, chain)}: these spells of one id overlap or leave a gap, so they "
            "cannot be joined. Correct them, or give one row from the first start to the last end."
        )
