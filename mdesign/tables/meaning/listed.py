"""Which of a study's units each row of a user's list belongs to, if any."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import MISSING_LEVEL, Units, find_name, folded
from mdesign.options.design import Settings
from mdesign.tables.meaning.arrivals import read_like
from mdesign.tables.meaning.joining import join_rows, joint_key
from mdesign.tables.meaning.labels import level_key, level_keys
from mdesign.tables.meaning.rows import conditions
from mdesign.tables.table import NoRowsLeftError, Table

NOBODY = -1


def key_column(table: Table, units: Units) -> str | None:
    """Return the table's name for the design's id. No other column is guessed, as it may hold other ids."""
    name = units.id_name or ""
    same = table.headings_like(name)
    return name if name in same else same[0] if len(same) == 1 else joint_key(table, units)


def units_of_rows(
    table: Table, units: Units, key: str | None, settings: Settings, first_wave: int, is_same_file: bool
) -> np.ndarray:
    """Return each row's place among the units, or NOBODY. With no `key`, the ids are this file's row numbers.

    `first_wave` is the number of units that the design itself read. Remarks go to the table's warnings.
    """
    skipped = {*settings.skip_rows, *(table.hidden_rows if settings.hidden_rows == "drop" else ())}
    is_skipped = np.isin(table.row_numbers, [*skipped] if is_same_file else [])
    unit = np.full(len(table), NOBODY)
    if key:
        try:
            joined = join_rows(
                table.without(np.flatnonzero(is_skipped).tolist(), ""), units, key, set(), "drop"
            )
        except NoRowsLeftError:
            raise InputError(
                f"{table.name}, column '{key}' holds none of the study's ids, which are like "
                f"{listing(units.ids[:3])}. Check the file, or name the right column with --id."
            ) from None
        unit[np.array(joined.table.positions) - 1] = joined.unit
    else:
        unit[[int(each) - 1 for each in units.ids[:first_wave]]] = np.arange(first_wave)
    # A row that --where left out may share its id with a unit, as when each site numbers its own.
    is_chosen = _chosen(table, settings)
    came_later = (unit >= first_wave) & ~np.isin(unit, unit[is_chosen])
    is_left_out = is_skipped | ~(is_chosen | came_later)
    for rows, cause in (
        (is_left_out, "which the design's options leave out"),
        ((unit == NOBODY) & ~is_left_out, "whose id is not among those that have been drawn"),
    ):
        if rows.any():
            named = table.rows_named(np.flatnonzero(rows).tolist())
            table.warn("rows-chosen", f"{table.name}: the arm is left empty in {named}, {cause}.")
    unit[is_left_out] = NOBODY
    if (unit == NOBODY).all():
        raise InputError(
            f"{table.name}: no row with one of the study's ids meets the design's --where "
            f"{listing(settings.where)}. Check the file, or remove that column."
        )
    return unit


def _chosen(table: Table, settings: Settings) -> np.ndarray:
    """Say of each row whether it meets the design's --where. A choice of periods leaves no unit's row out."""
    chosen = np.ones(len(table), bool)
    period = find_name(settings.period, table.header) if settings.period else None
    times = [] if period is None else table.texts(table.header[period])
    for name, values in conditions(settings.where).items():
        if (place := find_name(name, table.header)) is None or place == period:
            continue
        keys = set(map(level_key, values))
        meets = [bool(keys & level_keys(cell)) for cell in table.columns[place]]
        if not times or len(set(zip(times, meets, strict=True))) > len(set(times)) or not any(meets):
            chosen &= meets
    return chosen


def doubt_rows(
    table: Table, unit: np.ndarray, randomized: Units, corrected: Units, settings: Settings
) -> None:
    """Warn of each sign that the rows are not the units which were randomized."""
    rows = np.flatnonzero(unit != NOBODY).tolist()
    counts = np.bincount(unit[rows], minlength=corrected.n)
    if absent := [corrected.ids[k] for k in np.flatnonzero(counts == 0)]:
        table.warn(
            "units-without-rows", f"{len(absent):,} unit(s) have no row in {table.name}: {listing(absent)}."
        )
    if not (settings.cluster or settings.period) and counts.max() > 1:
        shared = [corrected.ids[k] for k in np.flatnonzero(counts > 1)]
        table.warn(
            "repeated-ids",
            f"Several rows of {table.name} have the same id, and so the same arm: {listing(shared)}. Check "
            "that they belong to one unit.",
        )
    listed = table.without(np.flatnonzero(unit == NOBODY).tolist(), "").quiet()
    choosing = set(map(folded, conditions(settings.where)))
    for before, now in zip(randomized.columns, corrected.columns, strict=True):
        if folded(before.name) in choosing:
            continue
        # A cluster's numbers are means, which no one row need show.
        if not table.has(before.name) or (settings.cluster and not before.levels):
            continue
        try:
            column = read_like(listed, before)
        except InputError:
            continue  # such a column is only copied
        if changed := [
            row
            for row, (place, is_missing) in enumerate(zip(unit[rows].tolist(), column.missing, strict=True))
            if not is_missing
            and not any(_alike(column.value_at(row), each.value_at(place)) for each in (before, now))
        ]:
            table.warn(
                "changed-values",
                f"{listed.place(before.name, changed)}: the value is not the one that was randomized on. If "
                "the ids have been given out afresh, these arms are wrong. Check them before you print.",
                [before.name],
            )


def _alike(one: str | float | None, other: str | float | None) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return abs(one - other) <= 1e-6 * abs(other)
    return other in (one, None, MISSING_LEVEL)
