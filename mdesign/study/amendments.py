"""Corrections to what was known of a unit when it was randomized. They change no arm and no stored wave."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mdesign.errors import listing
from mdesign.model.units import Column, Units
from mdesign.study.records import Amendment
from mdesign.study.stored import (
    AMENDED,
    AMENDMENTS,
    DRAW_TABLE,
    LOG,
    TEST_RECORD,
    damaged,
    read_sealed,
    sealed,
    unsealed,
)


def read_amendments(folder: Path) -> list[Amendment]:
    """Return them in order. Raise if any other file shows an amendment that the list lacks."""
    path, mark = folder / AMENDMENTS, unsealed(folder / AMENDED)
    amendments = list(read_sealed(path)["amendments"]) if mark or path.exists() else []
    analysed = (unsealed(folder / TEST_RECORD) or {}).get("amendments", [])
    if len(amendments) < (made := max(mark["count"] if mark else 0, len(analysed))):
        cause = f"holds {len(amendments)} of the {made} amendments that were made"
        raise damaged(path, cause if path.exists() else f"is missing, though {TEST_RECORD} lists {made}")
    for copy in folder.glob("*amendments*"):
        theirs = (unsealed(copy) or {}).get("amendments", []) if copy != path else []
        if any(each not in amendments for each in theirs):
            raise damaged(
                copy,
                f"holds an amendment that {AMENDMENTS} does not, as when two computers amend in a synced "
                "folder",
                "Move it out of the folder, and record what it alone holds again with 'mdesign amend'.",
            )
    return amendments


def amendment_files(amendments: Sequence[Amendment]) -> dict[str, bytes]:
    """The hidden one outlasts a deleted list."""
    return {AMENDMENTS: sealed({"amendments": list(amendments)}), AMENDED: sealed({"count": len(amendments)})}


def _with_value(column: Column, row: int, value: str | float | None) -> Column:
    values = column.values.copy()
    if column.levels is None:
        values[row] = np.nan if value is None else value
        return replace(column, values=values)
    levels = tuple(dict.fromkeys([*column.levels, str(value)]))
    values[row] = levels.index(str(value))
    return replace(column, values=values, levels=levels)


def amended(units: Units, amendments: Sequence[Amendment]) -> Units:
    """With every correction made, each unit in its place."""
    ids, columns = list(units.ids), {column.name: column for column in units.columns}
    for each in (each for each in amendments if each["randomized_as"] in units.position):
        row = units.position[each["randomized_as"]]
        for change in each["changes"]:
            if change["column"] in columns:
                columns[change["column"]] = _with_value(columns[change["column"]], row, change["now"])
            else:
                ids[row] = str(change["now"])
    return replace(units, ids=tuple(ids), columns=tuple(columns.values())) if amendments else units


def id_warnings(randomized: Units, corrected: Units) -> list[str]:
    """Return a warning if the stored list of arms has ids that have since been corrected."""
    changed = [
        f"{was} is now {now}" for was, now in zip(randomized.ids, corrected.ids, strict=True) if was != now
    ]
    if not changed:
        return []
    return [
        f"{DRAW_TABLE} and {LOG} keep the ids as they were randomized ({listing(changed)}), so do not join "
        "by them. 'mdesign export' gives the corrected ids."
    ]
