"""Corrections to what was known of a unit when it was randomized. They change no arm and no stored wave."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mdesign.doubt import Doubt
from mdesign.model.units import Column, Units, changed_ids, id_changes_in_words
from mdesign.study.behind import is_held
from mdesign.study.ledger import amendments_before_last, as_line
from mdesign.study.records import Amendment
from mdesign.study.stored import (
    AMENDED,
    AMENDMENTS,
    DRAW_TABLE,
    KITS_GIVEN,
    LOG,
    TEST_RECORD,
    WAVES,
    damaged,
    last_number,
    read_sealed,
    sealed,
    sha256,
    unsealed,
)

CORRECTED, WITHDRAWN, IN_ERROR, RETRACTED = "corrected", "withdrawn", "randomized in error", "retracted"
UNBLINDED, KIT_REPLACED, KITS_RETIRED = "unblinded", "kit replaced", "kits retired"
REDECLARED, CLOSED, REOPENED = "declaration changed", "recruitment closed", "recruitment reopened"
CHANGES_RESULTS = (CORRECTED, RETRACTED)
"""The kinds that make an earlier analysis stale."""
_OF_FORMAT_5 = (RETRACTED, KIT_REPLACED, KITS_RETIRED, CLOSED, REOPENED)


def format_of(amendment: Amendment) -> int:
    """Return the oldest format whose readers would not misread this amendment."""
    return 5 if amendment["kind"] in _OF_FORMAT_5 or "size" in amendment.get("declared", {}) else 3


def leavings(amendments: Sequence[Amendment]) -> dict[str, list[Amendment]]:
    """Return the withdrawals and randomizations in error that stand, by each unit's id as randomized."""
    standing: dict[str, list[Amendment]] = {}
    for each in amendments:
        if each["kind"] in (WITHDRAWN, IN_ERROR):
            standing.setdefault(each["randomized_as"], []).append(each)
        elif each["kind"] == RETRACTED:
            standing.pop(each["randomized_as"], None)
    return standing


def read_amendments(folder: Path) -> list[Amendment]:
    """Return the amendments in order. Raise if any other file shows one that the list lacks."""
    # The witnesses are read first, since the list can only have grown since.
    witnesses = {
        AMENDED: (unsealed(folder / AMENDED) or {}).get("count", 0),
        TEST_RECORD: len(_listed_in(folder / TEST_RECORD)),
        "the last wave": _known_to_last_wave(folder),
        "the last arrival": amendments_before_last(folder),
    }
    witness, made = max(witnesses.items(), key=lambda each: each[1])
    path = folder / AMENDMENTS
    amendments = list(read_sealed(path)["amendments"]) if witnesses[AMENDED] or path.exists() else []
    if len(amendments) < made:
        cause = f"holds {len(amendments)} of the {made} amendments that were made"
        raise damaged(path, cause if path.exists() else f"is missing, though {witness} lists {made}")
    for copy in folder.glob("*amendments*"):
        theirs = _listed_in(copy) if copy != path else []
        if any(each not in amendments for each in theirs):
            raise damaged(
                copy,
                f"holds an amendment that {AMENDMENTS} does not, as when two computers amend in a synced "
                "folder",
                "Move it out of the folder, and record what it alone holds again with 'mdesign amend'.",
            )
    return amendments


def _listed_in(path: Path) -> list[Amendment]:
    """Return the amendments that another file repeats. One that is open must not hold up an unblinding."""
    return [] if is_held(path) else list((unsealed(path) or {}).get("amendments", []))


def _known_to_last_wave(folder: Path) -> int:
    last = unsealed(folder / WAVES / f"{last_number(folder / WAVES):04}.json") or {}
    return int(last.get("amendments_before", 0))


def amendment_files(amendments: Sequence[Amendment]) -> dict[str, bytes]:
    """Return the list's file, and a hidden file with its count, which outlasts a deleted list."""
    return {AMENDMENTS: sealed({"amendments": list(amendments)}), AMENDED: sealed({"count": len(amendments)})}


def amendments_digest(amendments: Sequence[Amendment]) -> str:
    """Return the hash by which an arrival vouches for the amendments before it."""
    return sha256(as_line({"amendments": list(amendments)}))


def _with_value(column: Column, row: int, value: str | float | None) -> Column:
    values = column.values.copy()
    if column.levels is None:
        values[row] = np.nan if value is None else value
        return replace(column, values=values)
    levels = tuple(dict.fromkeys([*column.levels, str(value)]))
    values[row] = levels.index(str(value))
    return replace(column, values=values, levels=levels)


def amended(units: Units, amendments: Sequence[Amendment]) -> Units:
    """Return the units with every correction made, each still in its place."""
    if not amendments:
        return units
    ids = list(units.ids)
    given_up = []
    columns = {column.name: column for column in units.columns}
    for each in (each for each in amendments if each["randomized_as"] in units.position):
        row = units.position[each["randomized_as"]]
        for change in each["changes"]:
            if change["column"] in columns:
                columns[change["column"]] = _with_value(columns[change["column"]], row, change["now"])
            else:
                given_up.append((ids[row], row))
                ids[row] = str(change["now"])
    former_ids = dict.fromkeys((was, ids[row]) for was, row in given_up if was != ids[row])
    return replace(units, ids=tuple(ids), columns=tuple(columns.values()), former_ids=tuple(former_ids))


def id_holders(randomized: Units, amendments: Sequence[Amendment]) -> dict[str, set[int]]:
    """Return each id that has ever been in use, with the places of the units that have had it."""
    columns = {column.name for column in randomized.columns}
    holders = {unit: {place} for unit, place in randomized.position.items()}
    for each in (each for each in amendments if each["randomized_as"] in randomized.position):
        for change in (change for change in each["changes"] if change["column"] not in columns):
            holders.setdefault(str(change["now"]), set()).add(randomized.position[each["randomized_as"]])
    return holders


def holders_of(unit: str, randomized: Units, amendments: Sequence[Amendment]) -> list[int]:
    return sorted(id_holders(randomized, amendments).get(unit, ()))


def id_warnings(randomized: Units, corrected: Units) -> list[Doubt]:
    """Return a warning if the stored list of arms has ids that have since been corrected."""
    if not (changed := changed_ids(randomized, corrected)):
        return []
    return [
        Doubt(
            "corrected-ids",
            f"{DRAW_TABLE}, {LOG} and any {KITS_GIVEN} keep the ids as they were randomized "
            f"({id_changes_in_words(changed)}), so do not join by them. 'mdesign export' gives the corrected "
            "ids, and 'mdesign enrol' an enrolled patient's kit.",
        )
    ]


def status_warnings(
    named: Sequence[str], corrected: Units, randomized: Units, amendments: Sequence[Amendment]
) -> list[Doubt]:
    """Return a warning for each named unit that has left the trial, lest a site treat it all the same."""
    left = {unit: each[-1] for unit, each in leavings(amendments).items()}
    known = ((unit, randomized.ids[corrected.position[unit]]) for unit in named if unit in corrected.position)
    return [
        Doubt(
            "left-trial", f"{unit} is recorded as {left[was]['kind']}, since {left[was]['amended_at'][:10]}."
        )
        for unit, was in known
        if was in left
    ]
