"""Which cells stand for a missing value."""

import re
from collections.abc import Iterable

import numpy as np

from mdesign.tables.formats.grid import Cell, FormattedCell, Value, stored, text_of
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.numbers import parse_number
from mdesign.tables.table import Table

ALWAYS = {"", "na", "n/a", "n.a.", "nan", "null", ".", "#n/a", "<na>", "nat", "missing", "\\n", "#null!", "?"}
AMONG_NUMBERS = {"none", "-", "--", "\u2013", "\u2014", "unknown", "nil", "..", "nd", "n.d."}
_NO_ANSWER = re.compile(
    r"unknown|refus.*|declined.*|dk|do(n.?t| not|es not) know.*|no (answer|response|data)|skipped|missing.*|"
    r"not (known|applicable|asked|answered|recorded|done|available|stated)|prefer not.*"
)
_CODE = re.compile(r"-?(9+[5-9]|7{2,}|8{2,}|6{3,})|-[789]")


def missing_cells(table: Table, cells: Iterable[Cell], among_numbers: bool = False) -> set[Cell]:
    """Return those of the cells that mean missing: by --missing-values, or else by the usual spellings.

    A listed number matches by value, so -999 covers -999.0.
    """
    distinct = set(cells)
    listed = table.reading.missing_values
    if listed is None:
        return {cell for cell in distinct if _usually_means_missing(cell, among_numbers)}
    spellings = {"", *(each.casefold() for each in listed)}
    numbers = {parse_number(each, ".") for each in listed} - {None}
    return {
        cell
        for cell in distinct
        if text_of(cell).casefold() in spellings or (numbers and _plain_number(stored(cell)) in numbers)
    }


def missing_values_flag(table: Table, codes: Iterable[int] = ()) -> str:
    """Return the flag that adds these codes. It replaces the list, so it names the file's other gaps too."""
    listed = table.reading.missing_values
    if listed is None:
        listed = sorted(text for key in ALWAYS - {""} for text in table.spellings.get(key, ()))
    values = ",".join([*listed, *map(str, codes)])
    return f"--missing-values={quoted(values)}" if values else "--missing-values ''"


def _usually_means_missing(cell: Cell, among_numbers: bool) -> bool:
    """Say whether a text, or a code's label, means missing. The label None means zero, not a gap."""
    if isinstance(cell, str):
        return cell.casefold() in ALWAYS or (among_numbers and cell.casefold() in AMONG_NUMBERS)
    label = cell.label.casefold() if isinstance(cell, FormattedCell) and cell.label else None
    return label is not None and (label in ALWAYS or (among_numbers and bool(_NO_ANSWER.fullmatch(label))))


def _plain_number(value: Value) -> float | None:
    return parse_number(re.sub(",0{1,2}$", "", value), ".") if isinstance(value, str) else value


def suspect_codes(values: np.ndarray) -> list[int]:
    """Return the values, such as -999 or 99, that look like codes and stand far from all the rest."""
    distinct = np.unique(values[~np.isnan(values)])
    ends = {*distinct[:4].tolist(), *distinct[-4:].tolist()}
    codes = [
        int(end)
        for end in sorted(ends)
        if end.is_integer() and abs(end) < 1e9 and _CODE.fullmatch(str(int(end)))
    ]
    rest = distinct[~np.isin(distinct, codes)]
    if not len(rest):
        return []
    return [code for code in codes if abs(code) > 4 * np.abs(rest).max() or code < 0 <= rest.min()]
