"""What a column holds: numbers, dates or labels; and an outcome as numbers."""

from dataclasses import replace

import numpy as np

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.units import DATE, Column
from mdesign.tables.formats.grid import Cell, FormattedCell, stored, text_of
from mdesign.tables.meaning.labels import level_key, level_keys, read_labels
from mdesign.tables.meaning.missing import missing_cells
from mdesign.tables.meaning.numeric import is_plain, read_numeric, rows_with
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.numbers import parse_number
from mdesign.tables.table import Table

_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "t", "checked"), 1.0),
    **dict.fromkeys(("no", "n", "false", "f", "unchecked"), 0.0),
}


def _gaps_and_rest(table: Table, cells: list[Cell]) -> tuple[set[Cell], list[Cell]]:
    distinct = dict.fromkeys(cells)
    gaps = missing_cells(table, distinct, among_numbers=True)
    return gaps, [cell for cell in distinct if cell not in gaps]


def _all_labelled(filled: list[Cell]) -> bool:
    return bool(filled) and all(isinstance(cell, FormattedCell) and cell.label for cell in filled)


def _numbers_meant(cells: list[Cell], filled: list[Cell]) -> list[Cell] | None:
    """Return the cells with their labels as values, if all are numbers, as after Stata's `encode`.

    If any label is no number, return None.
    """
    numbers = {cell: parse_number(text_of(cell), ".") for cell in filled}
    return (
        None
        if None in numbers.values()
        else [cell if (number := numbers.get(cell)) is None else number for cell in cells]
    )


def read_column(table: Table, name: str, categorical: bool = False, may_be_labels: bool = True) -> Column:
    """Return the column as numbers, dates or labels, whichever it holds.

    Codes that all have labels are labels. A few labels, as at the ends of a scale, leave them numbers.
    """
    cells: list[Cell] | None = table.cells(name)
    if cells and not table.delimiter and _all_labelled(filled := _gaps_and_rest(table, cells)[1]):
        cells = _numbers_meant(cells, filled)
    remedy = f"To treat its cells as labels, use --categorical {quoted(name)}." if may_be_labels else ""
    categorical |= name in table.categorical
    numbers = None if categorical or cells is None else read_numeric(table, name, cells, remedy)
    return numbers or read_labels(table, name, table.cells(name))


def doubt_dates(table: Table, column: Column, remedy: str) -> None:
    """Warn of dates where none are expected. One who gave --date-order expects them."""
    if column.unit == DATE and not table.reading.date_order:
        table.warn(
            "dates", f"'{column.name}' holds dates and is used as a count of days. {remedy}", [column.name]
        )


def read_quantities(table: Table, name: str) -> Column:
    """Return a column of numbers, dates or durations."""
    if column := read_numeric(table, name, table.cells(name), ""):
        return column
    raise InputError(
        f"{table.name}, column '{name}': {listing(map(repr, dict.fromkeys(table.texts(name))), 4)} are no "
        "numbers, dates or durations. Correct them, or name another column."
    )


def numbers_or_none(table: Table, name: str) -> Column | None:
    """Return the column as numbers, or None, for a look at an unused column with no error or remark."""
    try:
        return read_quantities(replace(table.quiet(), applied=set(), blanks_filled={}), name)
    except InputError:
        return None


def holds_level(table: Table, name: str, label: str) -> bool:
    return any(is_level(cell, label) for cell in set(table.cells(name)))


def is_level(cell: Cell, label: str) -> bool:
    return level_key(label.strip()) in level_keys(cell)


def read_outcome(table: Table, name: str, success: str | None = None) -> Column:
    """Return the outcome as numbers. With two levels, the one that is a success is 1."""
    cells = table.cells(name)
    if success is not None:
        return _by_success(table, name, success)
    if is_plain(table, cells) and (numbers := read_numeric(table, name, cells, "")):
        return numbers
    gaps, filled = _gaps_and_rest(table, cells)
    words = {cell: text_of(cell).casefold() for cell in filled}
    coding = _YES_OR_NO | {"1": 1.0, "0": 0.0}
    yes_or_no = [cell for cell, word in words.items() if word in _YES_OR_NO]
    if yes_or_no and (isinstance(yes_or_no[0], str) or len(yes_or_no) == len(filled)):
        if strays := [cell for cell, word in words.items() if word not in coding]:
            raise InputError(
                f"{table.place(name, rows_with(cells, set(strays)))}: "
                f"{listing((repr(text_of(cell)) for cell in strays), 4)} among cells that are yes or no. "
                "Correct it, or list it in --missing-values. If the outcome has two other levels, name one "
                f"with {table.success_option}."
            )
        values = np.array([np.nan if cell in gaps else coding[words[cell]] for cell in cells])
        return Column(name, values, unit="yes is 1")
    if _all_labelled(filled):
        cells = _numbers_meant(cells, filled) or _by_codes(table, name, filled)
    if numbers := read_numeric(table, name, cells, ""):
        doubt_dates(table, numbers, "If it ends a time to an event, give the time since the start instead.")
        return numbers
    raise InputError(
        f"{table.place(name, rows_with(cells, filled[:1])[:1])}: "
        f"{listing((repr(text_of(cell)) for cell in filled or gaps), 4)} are no numbers. Give numbers, or "
        f"yes and no; for two other levels, name the one that counts as 1 with {table.success_option}."
    )


def _by_codes(table: Table, name: str, filled: list[Cell]) -> list[Cell]:
    meanings = listing(sorted(f"{stored(cell)} = {text_of(cell)}" for cell in filled))
    if len(filled) == 2 and set(map(stored, filled)) != {0, 1}:
        raise InputError(
            f"{table.name}, column '{name}' has two levels ({meanings}). Name the one that counts as 1 with "
            f"{table.success_option}."
        )
    table.notes.append(f"'{name}' is analysed by its codes: {meanings}.")
    return table.cells(name)


def _by_success(table: Table, name: str, success: str) -> Column:
    table.applied.add("success")
    cells = table.cells(name)
    gaps = {cell for cell in missing_cells(table, cells) if not is_level(cell, success)}
    levels = {cell: level_key(text_of(cell)) for cell in dict.fromkeys(cells) if cell not in gaps}
    names = sorted({key: text_of(cell) for cell, key in levels.items()}.values())
    wanted = {key for key in levels.values() if key == level_key(success.strip())} or {
        key for cell, key in levels.items() if is_level(cell, success)
    }
    if len(names) > 2:
        raise InputError(
            f"{table.name}, column '{name}': {table.success_option} needs two levels, and there are "
            f"{len(names):,} ({listing(map(repr, names))}). Correct them, or list those that mean missing in "
            "--missing-values."
        )
    if not wanted:
        raise InputError(
            f"{table.name}, column '{name}' has no level '{success}' ({table.success_option}). "
            f"{suggestion(success, names)}"
        )
    values = np.array([np.nan if cell in gaps else float(levels[cell] in wanted) for cell in cells])
    return Column(name, values, unit=f"{success} is 1")
