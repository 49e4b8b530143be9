"""Workbooks: the paper's tables, with their unrounded figures beneath them, and a list to print."""

import datetime
import io
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter

from mdesign.report.tables import TextTable
from mdesign.tables.formats.grid import Cell, SavedCell, stored, text_of
from mdesign.text import printable

WIDEST = 45
UPRIGHT_WIDTH = 90
"""The letters that fit across an upright page."""


def _put(sheet: Any, row: int, values: Sequence[Any], is_bold: bool = False) -> list[Any]:
    cells = []
    for column, value in enumerate(values, 1):
        cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
            cell.number_format = "@"
        cell.font = Font(bold=is_bold)
        cells.append(cell)
    return cells


def _fill(sheet: Any, title: str, table: TextTable) -> None:
    _put(sheet, 1, [title], is_bold=True)
    lines = [table.header, *table.rows]
    for place, line in enumerate(lines):
        first, *others = _put(sheet, 2 + place, line, is_bold=not place)
        first.alignment = Alignment(indent=int(place - 1 in table.indented))
        for cell in others if table.figures else ():
            cell.alignment = Alignment(horizontal="right")
    for column, texts in enumerate(zip(*lines, strict=True), 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(max(12, *map(len, texts)) + 2, WIDEST)
    for footnote in table.explanation.splitlines():
        _put(sheet, sheet.max_row + 1, [footnote])
    if table.records:
        _put(sheet, sheet.max_row + 2, ["The figures, unrounded"], is_bold=True)
        _put(sheet, sheet.max_row + 1, list(table.records[0]), is_bold=True)
        start = sheet.max_row + 1
        for place, record in enumerate(table.records):
            _put(sheet, start + place, list(record.values()))


def workbook(tables: Sequence[TextTable]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for number, table in enumerate(tables, 1):
        _fill(book.create_sheet(f"Table {number}"), f"Table {number}. {table.title}", table)
    return _saved(book)


def _saved(book: Workbook) -> bytes:
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _copied(cell: Cell) -> tuple[Any, str]:
    """Return a user's cell as a value and a number format, so that a spreadsheet shows it as it was."""
    value = cell.original if isinstance(cell, SavedCell) else stored(cell)
    number_format = cell.number_format if isinstance(cell, SavedCell) else "General"
    is_labelled = not isinstance(cell, SavedCell) and text_of(cell) != str(value)
    # A spreadsheet keeps 15 digits, and unless told otherwise shows 11.
    if isinstance(value, str) or is_labelled or (isinstance(value, int) and abs(value) >= 10**15):
        return printable(text_of(cell).replace("\r\n", "\n")) or None, "@"
    is_long = isinstance(value, int | float) and abs(value) >= 10**11 and value % 1 == 0
    return value, "0" if is_long and number_format == "General" else number_format


def _width(cell: Cell) -> int:
    """Return the room that a cell needs. A number or a date with too little is shown as ###."""
    letters = max(map(len, text_of(cell).split("\n")))
    if not isinstance(cell, SavedCell) or cell.number_format == "General":
        return letters
    if isinstance(cell.original, datetime.date):
        names = sum(name in cell.number_format.lower() for name in ("dddd", "mmmm"))
        return max(letters, len(cell.number_format) + 5 * names)
    return letters * 4 // 3 + 3  # separators and a currency


def list_to_print(title: str, rows: Sequence[Sequence[Cell]]) -> bytes:
    """Return a workbook of these rows, one page wide, with the first as the header of every page."""
    book = Workbook()
    sheet = book.active
    sheet.title = title
    ruled = Border(bottom=Side(style="hair"))
    wrapped = Alignment(wrap_text=True, vertical="top", horizontal="left")
    for number, row in enumerate(rows, 1):
        for column, (value, number_format) in enumerate(map(_copied, row), 1):
            cell = sheet.cell(number, column, value)
            if isinstance(value, str):
                cell.data_type = "s"
            cell.number_format = number_format
            cell.alignment = wrapped
            cell.border = ruled
    for cell in sheet[1]:
        cell.font = Font(bold=True)
    widths = [min(max(6, *map(_width, cells)) + 3, WIDEST) for cells in zip(*rows, strict=True)]
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
    sheet.page_setup.orientation = "portrait" if sum(widths) <= UPRIGHT_WIDTH else "landscape"
    sheet.oddFooter.center.text = "&P / &N"
    return _saved(book)
