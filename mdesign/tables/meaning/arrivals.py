"""A later wave's table: the new units alone, or the whole list so far."""

from dataclasses import replace

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import (
    CLUSTER_SIZE,
    DATE,
    FRACTION,
    HOURS,
    Column,
    Units,
    folded,
    id_order,
)
from mdesign.options.wave import EnrolOptions
from mdesign.tables.account import Account, described
from mdesign.tables.meaning.blanks import EMPTY_LEVEL, level_for_no, with_blanks_as_no
from mdesign.tables.meaning.clusters import Clusters
from mdesign.tables.meaning.columns import read_column
from mdesign.tables.meaning.covariates import Enrolled, check_missing
from mdesign.tables.meaning.ids import read_ids
from mdesign.tables.meaning.joining import joint_key
from mdesign.tables.meaning.labels import level_key
from mdesign.tables.meaning.new_ids import alike, alike_among, check_new_ids, refuse_respelt
from mdesign.tables.meaning.roster import read_roster
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.meaning.summaries import refuse_summaries
from mdesign.tables.table import Table
from mdesign.text import phrase

FAR_OUT, ENOUGH_TO_JUDGE = 5, 8
"""A value this many ranges beyond those of this many earlier units may be in another unit of measure."""


def read_arrivals(
    table: Table,
    earlier: Units,
    randomized: Units,
    options: EnrolOptions,
    clustered: bool,
    first: Account | None,
    needs_ids: bool,
) -> tuple[list[str], Enrolled | None]:
    """Return the ids that the table names, and its new units, or None if it has none.

    `earlier` is `randomized` with any corrections made. `first` is what the design read, if that is known.
    Remarks go to the table's notes and warnings.
    """
    table = chosen_rows(table)
    key = options.id or joint_key(table, earlier)
    if needs_ids and not (key or earlier.id_name):
        key = table.find("id", "to enrol a unit, give it an id; or name the column with --id")
    table, id_name = table.with_key(key, "--id") if key else (table, id_column(table, earlier))
    refuse_summaries(table, id_name)
    people = table
    clusters = Clusters.of(table, id_name) if clustered and id_name else None
    if clusters:
        columns = [_like_by_cluster(table, clusters, column, options) for column in earlier.columns]
        ids = clusters.ids
        table = table.without(np.setdiff1d(np.arange(len(table)), clusters.first_rows).tolist(), "")
    else:
        columns = [read_like(table, column) for column in earlier.columns]
        ids = read_ids(table, id_name) if id_name else _row_numbers(table, earlier, columns)
    units_before = {each["name"]: each["unit"] for each in first["columns"]} if first else {}
    for column in columns:
        check_same_unit(table, column, units_before.get(column.name, column.unit))
    named = ids
    new = new_rows(table, ids, columns, earlier, randomized)
    if not len(new):
        return named, None
    old = np.setdiff1d(np.arange(len(ids)), new)
    ids = [ids[row] for row in new]
    columns = [column.take(new) for column in columns]
    table = table.without(old.tolist(), "already in the study")
    check_missing(table, columns, ids, options.missing)
    if clusters:
        table = people.without(np.flatnonzero(np.isin(clusters.of_row, old)).tolist(), "already in the study")
    percents = {each["name"] for each in first["columns"] if each["unit"] in ("%", FRACTION)} if first else ()
    for column, before in zip(columns, earlier.columns, strict=True):
        doubt_values(table, column, before, column.name in percents)
    read = [
        described(each, "covariate" if each.name in earlier.covariate_names else "strata", "covariates")
        for each in columns
    ]
    roster = read_roster(people, clusters, earlier.roster.column) if clusters and earlier.roster else None
    roster = roster and replace(roster, people=tuple(roster.people[row] for row in new))
    units = replace(earlier, ids=tuple(ids), columns=tuple(columns), aliases=(), roster=roster)
    return named, Enrolled(units.take(order := id_order(ids)), order, table.account(id_name, None, read))


def new_rows(
    table: Table, ids: list[str], columns: list[Column], earlier: Units, randomized: Units
) -> np.ndarray:
    """Return the rows of the units that are not yet enrolled. Raise if any other has changed its values."""
    old = np.array([row for row, unit in enumerate(ids) if unit in earlier.position], dtype=np.int64)
    places = np.array([earlier.position[ids[row]] for row in old], dtype=np.int64)
    for column, before, original in zip(columns, earlier.columns, randomized.columns, strict=True):
        now = column.take(old)
        if changed := old[_differ(now, before.take(places)) & _differ(now, original.take(places))].tolist():
            _refuse_old_ids([ids[row] for row in changed], table, earlier, randomized)
            raise InputError(
                f"{table.place(column.name, changed)}: the value for {listing(ids[row] for row in changed)} "
                "is not the one that was randomized on. If this is another unit, give it an id of its own. "
                f"If it is a correction, record it first: mdesign amend DIR {ids[changed[0]]} --set "
                f'"{column.name}=VALUE" --reason TEXT'
            )
    new = np.setdiff1d(np.arange(len(ids)), old)
    if len(new):
        _check_is_new([ids[row] for row in new], table, earlier, randomized)
    return new


def _refuse_old_ids(ids: list[str], table: Table, earlier: Units, randomized: Units) -> None:
    """Raise if one of these ids has passed to another unit, since the table may then be older than that."""
    for unit in ids:
        if (place := randomized.position.get(unit)) is not None and earlier.ids[place] != unit:
            raise InputError(
                f"{table.name}: the unit that was randomized as {unit} is now {earlier.ids[place]}, and "
                f"another has the id {unit}, with other values than this row's. Nobody was enrolled. If the "
                "file has the old ids, correct them there."
            )


def _check_is_new(ids: list[str], table: Table, earlier: Units, randomized: Units) -> None:
    if retired := [unit for unit in ids if unit in randomized.position]:
        raise InputError(
            f"{table.name}: a unit was randomized as '{retired[0]}', and its id was then corrected. If this "
            "is that unit, use its new id. If it is another, enrol it under a spare id, and correct that "
            "with 'mdesign amend'."
        )
    check_new_ids(ids, table.name)
    ever_used = list(dict.fromkeys([*randomized.ids, *earlier.ids]))
    refuse_respelt(ids, ever_used, table.name)
    twins_here = alike_among(ids)
    for unit, twin in twins_here if earlier.is_declared else ():  # each is drawn as if it came alone
        refuse_respelt([unit], [twin], table.name)
    if twins := phrase(
        alike(ids, ever_used), listing(f"'{one}' and '{other}'" for one, other in twins_here), by=", "
    ):
        table.warn(
            "ids-alike",
            f"A new id is like an earlier one: {twins}. If they are one unit, spell its id as the study has "
            "it, or it is randomized twice.",
        )


def id_column(table: Table, earlier: Units) -> str | None:
    if not earlier.id_name:
        return None
    same = table.headings_like(earlier.id_name)
    return table.find(same[0] if same else earlier.id_name, "the design's id; or name another with --id")


def _row_numbers(table: Table, earlier: Units, columns: list[Column]) -> list[str]:
    """Return an id for each row, where the design has no id column.

    A file that starts with the earlier units is the whole list, and any other is all new.
    """
    shared = np.arange(min(len(table), earlier.n))
    pairs = zip(columns, earlier.columns, strict=True)
    same = ~np.any(
        [0 * shared, *(_differ(column.take(shared), before.take(shared)) for column, before in pairs)], axis=0
    )
    if len(table) >= earlier.n and same.mean() > 0.5:
        table.notes.append(
            f"The design has no ids, so the first {earlier.n:,} row(s) are taken to be its units."
        )
        return [*earlier.ids, *_following(earlier, len(table) - earlier.n)]
    table.notes.append("The design has no ids, so every row is taken to be new, and the numbering goes on.")
    return _following(earlier, len(table))


def _following(earlier: Units, count: int) -> list[str]:
    last = max((int(unit) for unit in earlier.ids if unit.isdecimal()), default=0)
    return [str(last + 1 + k) for k in range(count)]


def read_like(table: Table, before: Column) -> Column:
    """Return the table's column, read as the design's was, and with the design's spellings of the levels."""
    name = table.find(before.name, "the design uses it")
    column = read_column(table, name, before.levels is not None, may_be_labels=False)
    # A few arrivals cannot show that a column is one of yes and no, so the design's must.
    no = level_for_no(before.levels or ())
    if no or (not before.levels and len(before.values) and np.isin(before.values, (0, 1)).all()):
        column = with_blanks_as_no(table, column)
    column = replace(column, name=before.name)
    if before.levels is not None:
        if no and column.levels:
            labels = [no if level == EMPTY_LEVEL else level for level in column.levels]
            column = replace(column, levels=tuple(labels))
        spellings = {level_key(level): level for level in before.levels}
        return replace(
            column, levels=tuple(spellings.get(level_key(level), level) for level in column.levels or ())
        )
    if column.levels and column.missing.all():
        return Column(before.name, np.full(len(table), np.nan))
    if column.levels:
        row = int(np.flatnonzero(~column.missing)[0])
        raise InputError(
            f"{table.place(name, [row])}: '{table.texts(name)[row]}' is no number, as the design's are. "
            "Correct it."
        )
    return column


def source_column(table: Table, name: str) -> str | None:
    """Return the heading of a design's column. That of a cluster's share, 'column=level', is 'column'."""
    if table.has(name):
        return table.heading(name)
    shared = [heading for heading in table.header if folded(name).startswith(folded(heading) + "=")]
    return max(shared, key=len, default=None)


def of_people(table: Table, before: Column) -> tuple[Column, Column]:
    """Return each person's part in a cluster's column, and the column that it was read from."""
    name = source_column(table, before.name)
    if name is None or table.has(before.name):
        column = read_like(table, before)
        return column, column
    source = read_column(table, name, categorical=True)
    if source.missing.any():
        source = with_blanks_as_no(table, source)
    level = level_key(before.name[len(name) + 1 :])
    is_level = np.array([1.0 * (level_key(each) == level) for each in source.levels or ()])
    return Column(before.name, is_level[source.values]), source


def _like_by_cluster(table: Table, clusters: Clusters, before: Column, options: EnrolOptions) -> Column:
    """Return each cluster's size, mean, shared label or share of a level: whichever the design stores."""
    if before.name == CLUSTER_SIZE:
        return clusters.size
    column, source = of_people(table, before)
    check_missing(table, [source], [clusters.ids[k] for k in clusters.of_row], options.missing)
    return clusters.shared(table, column) if column.levels else clusters.mean(column)


def check_same_unit(table: Table, column: Column, unit_before: str | None) -> None:
    """Raise if the column is on another scale than before: dates as serial numbers, say, or 15% as 0.15."""
    units = {column.unit, unit_before}
    if len(units) == 2 and (units & {DATE, HOURS} or units == {"%", FRACTION}) and not column.missing.all():
        now, then = (
            {DATE: "dates", HOURS: "durations", None: "plain numbers"}.get(each, each)
            for each in (column.unit, unit_before)
        )
        raise InputError(
            f"{table.name}, column '{column.name}' holds {now}, and the design's held {then}. Save it "
            "as the first file had it."
        )


def _differ(column: Column, before: Column) -> np.ndarray:
    if column.levels and before.levels:
        return np.array(column.levels)[column.values] != np.array(before.levels)[before.values]
    return ~np.isclose(column.values, before.values, rtol=1e-9, atol=0, equal_nan=True)


def doubt_values(table: Table, column: Column, before: Column, was_percent: bool) -> None:
    """Warn of a value that is unlike those `before`."""
    if column.levels:
        if fresh := sorted({column.levels[k] for k in column.values.tolist()} - set(before.levels or ())):
            table.warn(
                "new-level",
                f"'{column.name}' has new level(s): {listing(fresh)}. Check the spelling.",
                [column.name],
            )
        return
    known = before.values[~before.missing]
    if not len(known):
        return
    if (was_percent or len(known) >= ENOUGH_TO_JUDGE) and known.min() >= 0 and known.max() <= 100:
        values = column.values
        if known.max() > 1:
            factor = 100.0
            odd = values[(values > 0) & (values < min(1, known[known > 0].min() / 3))]
        else:
            factor = 0.01
            odd = values[(values > max(1, 3 * known.max())) & (values <= 100)]
        if len(odd) and not column.unit:
            table.warn(
                "other-scale",
                f"'{column.name}' holds {odd[0]:g}, and the earlier {known.min():g} to {known.max():g}, as "
                f"if one were a fraction and the other a percentage. If it means {factor * odd[0]:g}, "
                "correct it.",
                [column.name],
            )
            return
    reach = FAR_OUT * np.ptp(known)
    far = column.values[(column.values < known.min() - reach) | (column.values > known.max() + reach)]
    if len(far) and reach and len(known) >= ENOUGH_TO_JUDGE:
        table.warn(
            "other-scale",
            f"'{column.name}' holds {far[0]:g}, far from the earlier {known.min():g} to {known.max():g}. "
            "Check its unit, and that it is no code for missing.",
            [column.name],
        )
