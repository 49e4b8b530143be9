"""Finding a table's id column, and joining its rows to a design's units."""

import re
from collections import Counter

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Units, find_name
from mdesign.tables.dates import parse_date
from mdesign.tables.numbers import parse_number
from mdesign.tables.table import ROW_NAMES, Table

_ID_NAME = re.compile(
    r"(?i:(.*[ _.-]|subj|subject|patient|participant|record|study|unit|cluster|site|usubj)?id"
    r"|identifier|id[ _.-].*)|.*[a-z](Id|ID)"
)
_SUMMARY = {"total", "totals", "grand total", "sum", "mean", "average"}


def named_like_id(name: str) -> bool:
    return _ID_NAME.fullmatch(name) is not None


def guess_id_column(table: Table, taken: set[str]) -> str | None:
    """A column named like an id, else a first column of distinct text. `taken` columns have other uses."""
    free = [name for name in table.header if name not in taken]
    named = sorted(
        filter(named_like_id, free), key=lambda name: (name.casefold() != "id", not _distinct(table, name))
    )
    if named:
        return table.find(named[0], "the id")
    for name in table.header[: 2 if table.header[0] == ROW_NAMES else 1][::-1]:
        cells = table.cells(name)
        numbers = sum(
            parse_number(cell, ".") is not None
            or parse_number(cell, ",") is not None
            or parse_date(cell, "dmy") is not None
            for cell in cells[:500]
            if not re.fullmatch("0[0-9]+", cell)
        )
        # A few repeats among distinct names are mistakes to report, not a sign of categories.
        if name in free and (
            name == ROW_NAMES or (len(set(cells)) >= 0.8 * len(cells) and 2 * numbers < len(cells[:500]))
        ):
            return name
    return None


def _distinct(table: Table, name: str) -> bool:
    return len(set(table.cells(name))) == len(table.row_numbers)


def read_ids(table: Table, name: str, repeats_allowed: bool = False) -> list[str]:
    ids = table.cells(name)
    if empty := [row for row, cell in enumerate(ids) if not cell]:
        raise InputError(
            f"{table.place(name, empty)}: the id is empty. Give the unit an id, or delete the row."
        )
    if repeats_allowed:
        return ids
    if ids[-1].casefold().rstrip(":") in _SUMMARY:
        raise InputError(
            f"{table.place(name, [len(ids) - 1])}: '{ids[-1]}' looks like a summary, not a unit. Delete the "
            "row."
        )
    if repeated := [unit for unit, count in Counter(ids).items() if count > 1]:
        rows = [row for row, cell in enumerate(ids) if cell == repeated[0]]
        more = f" ({len(repeated) - 1} more ids repeat)" if len(repeated) > 1 else ""
        raise InputError(
            f"{table.place(name, rows)}: duplicate id '{repeated[0]}'{more}. Give each unit one row and an "
            "id of its own, or name the right column with --id."
        )
    if rounded := [row for row, cell in enumerate(ids) if re.fullmatch(r"\d[.,]\d+[Ee]\+\d\d", cell)]:
        raise InputError(
            f"{table.place(name, rounded)}: a spreadsheet has rounded the id to '{ids[rounded[0]]}'. Export "
            "the column again as text."
        )
    return ids


def join_rows(
    table: Table, units: Units, id_column: str | None, taken: set[str], repeats_allowed: bool
) -> np.ndarray:
    """The position among the units of each row's id. Rows never join by their order."""
    if id_column is not None:
        name: str | None = table.find(id_column, "--id")
    elif (same := find_name(units.id_name or "id", table.header)) is not None:
        name = table.find(table.header[same], "the id")
    else:
        name = guess_id_column(table, taken)
    if name is None:
        numbered = "" if units.id_name else " The design's ids are row numbers, from 1."
        raise InputError(
            f"{table.name} has no id column that can be recognized. Name it with --id.{numbered}"
        )
    ids = read_ids(table, name, repeats_allowed)
    by_case = Counter(unit.casefold() for unit in units.ids)
    position = {unit.casefold(): k for k, unit in enumerate(units.ids) if by_case[unit.casefold()] == 1}
    found = [units.position.get(cell, position.get(cell.casefold(), -1)) for cell in ids]
    if unknown := [row for row, k in enumerate(found) if k < 0]:
        bare = {unit.lstrip("0") for unit in units.ids}
        lost_zeros = all(ids[row].lstrip("0") in bare for row in unknown)
        raise InputError(
            (
                f"{table.place(name, unknown)}: unknown id "
                f"{listing(dict.fromkeys(repr(ids[row]) for row in unknown))}. "
            )
            + (
                "Leading zeros differ from the design's; keep ids as text."
                if lost_zeros
                else (
                    f"The design's ids are like {listing(units.ids[:3])}. Correct or remove these rows, or "
                    "set --id."
                )
            )
        )
    return np.array(found)
