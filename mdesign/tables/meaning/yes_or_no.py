"""An outcome that is, or may be meant as, yes or no."""

import re

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Column
from mdesign.tables.formats.grid import FormattedCell, text_of
from mdesign.tables.meaning.blanks import question_flag, with_blanks_as_no
from mdesign.tables.meaning.quoting import where_flags
from mdesign.tables.table import Table

_FORM_STATUS = re.compile(r"(?i).+_complete|complete\?(\.\d+)?")
_CHECKBOX = re.compile(r"(?i).+___\w+|.+\(choice=.*\)")


def check_yes_or_no(table: Table, column: Column, needed_by: str, remedy: str) -> None:
    if rows := np.flatnonzero(~column.missing & ~np.isin(column.values, (0, 1))).tolist():
        texts = table.texts(column.name)
        strays = listing(dict.fromkeys(texts[row] for row in rows[:50]), 4)
        two_levels = len(np.unique(column.values[~column.missing])) <= 2
        raise InputError(
            f"{table.place(column.name, rows)}: {needed_by} needs 0 and 1, or no and yes, not {strays}. "
            f"{'Name the level that counts as 1 with --success.' if two_levels else remedy}"
        )


def spelling_of(table: Table, column: Column, value: float) -> str:
    """Return the file's own spelling of the cells that were read as this value."""
    rows = np.flatnonzero(column.values == value)
    if not len(rows):
        return "yes" if column.unit == "yes is 1" and value else f"{value:g}"
    cell = table.cells(column.name)[rows[0]]
    return f"{cell.value} ({cell.label})" if isinstance(cell, FormattedCell) and cell.label else text_of(cell)


def doubt_codes(table: Table, column: Column) -> None:
    """Warn if the column has only two codes, such as 1 and 2, which more often mean yes and no than sizes."""
    levels, counts = np.unique(column.values[~column.missing], return_counts=True)
    if levels.tolist() in ([1, 2], [-1, 1], [0, 2], [2, 3], [1, 5]) and counts.sum() >= 6 and not column.unit:
        first, second = (f"{level:g}" for level in levels)
        table.warn(
            "two-codes",
            f"'{column.name}' holds only {first} and {second}, and is analysed as a number. If they are "
            f"codes for yes and no, name the one for yes: {table.success_option} {first} or "
            f"{table.success_option} {second}.",
            [column.name],
        )


def doubt_unfilled_form(table: Table, column: Column) -> None:
    """Warn if a checkbox counts as no on a form that was not completed.

    REDCap exports a checkbox as 0 even where nobody opened its form. A form's status follows its fields.
    """
    later = table.header[table.header.index(column.name) + 1 :]
    status = next(filter(_FORM_STATUS.fullmatch, [*later, *table.header]), None)
    if status is None or not (_CHECKBOX.fullmatch(column.name) or "Unchecked" in table.texts(column.name)):
        return
    texts = table.texts(status)
    unfilled = np.array([text.casefold() in ("0", "incomplete", "") for text in texts])
    if rows := np.flatnonzero(unfilled & (column.values == 0)).tolist():
        filled = dict.fromkeys(
            text for text, is_unfilled in zip(texts, unfilled, strict=True) if not is_unfilled
        )
        keep = where_flags(status, filled or ["2"])
        table.warn(
            "unfilled-form",
            f"{table.place(column.name, rows)}: the box counts as no, but '{status}' shows that the form was "
            f"not completed. To treat these as missing, use {keep} --missing drop.",
            [column.name, status],
        )


def with_blanks_settled(table: Table, column: Column, if_missing: str = "--missing drop") -> Column:
    """Return an outcome, with its empty cells as no if they were said to be."""
    question_flag(table, column, if_missing)
    return with_blanks_as_no(table, column) if column.is_zero_or_one else column
