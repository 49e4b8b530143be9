"""Excel's two formats as sheets: .xlsx by openpyxl, and .xls by xlrd."""

import datetime
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from mdesign.tables.formats.grid import Cell, as_value
from mdesign.tables.formats.sheets import UNCOMPUTED, Sheet, as_saved, formatted, is_duration
from mdesign.tables.formats.sizes import SizeLimits

_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")
"""How the format writes a control character, such as a carriage return."""


def xlsx_sheets(data: bytes, limits: SizeLimits, verbatim: bool = False) -> Iterator[Sheet]:
    import openpyxl

    limits.check_workbook(data)
    # Only a full load tells of hidden rows and merged cells.
    book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [
            archive.read(part)
            for part in archive.namelist()
            if re.search(r"(sheets/[^/]*|workbook)\.xml$", part)
        ]
    has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", part) for part in parts)
    never_calculated = any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    for page in book.worksheets:
        sheet = Sheet(page.title, page.sheet_state == "visible")
        sheet.rows = _xlsx_rows(page, limits, verbatim)
        sheet.hidden_rows = {number - 1 for number, row in page.row_dimensions.items() if row.hidden}
        for columns in page.column_dimensions.values():
            sheet.hidden_columns.update(range(columns.min - 1, columns.max) if columns.hidden else ())
        sheet.merged = [
            (each.min_row - 1, each.max_row, each.min_col - 1) for each in page.merged_cells.ranges
        ]
        if formulas:
            _mark_uncomputed(sheet, page, formulas[page.title], never_calculated)
        yield sheet


def _xlsx_rows(page: Any, limits: SizeLimits, verbatim: bool) -> list[list[Cell]]:
    """Return the sheet's rows, built from only the cells that exist.

    `iter_rows` would make millions of cells where a far corner was once formatted.
    """
    from openpyxl.utils.datetime import to_excel

    rows: list[list[Cell]] = []
    filled = {place: cell for place, cell in page._cells.items() if cell.value is not None}
    limits.check(len({row for row, _ in filled}), max((column for _, column in filled), default=0))
    for (row, column), cell in filled.items():
        value = cell.value
        style = cell.number_format or ""
        if isinstance(value, datetime.datetime) and is_duration(style):
            value = datetime.timedelta(to_excel(value, page.parent.epoch))
        elif isinstance(value, str):
            value = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
        _place(rows, row - 1, column - 1, _cell(value, style, verbatim))
    return rows


def _cell(value: object, number_format: str, verbatim: bool) -> Cell:
    return as_saved(value, number_format) if verbatim else formatted(as_value(value), number_format)


def _place(rows: list[list[Cell]], row: int, column: int, cell: Cell) -> None:
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row] += [""] * (column + 1 - len(rows[row]))
    rows[row][column] = cell


def _mark_uncomputed(sheet: Sheet, values: Any, formulas: Any, never_calculated: bool) -> None:
    """Put UNCOMPUTED in each cell of the sheet whose formula was never calculated.

    Programs that cannot calculate store no value for a formula, or store 0 and ask Excel to calculate.
    """
    formulas.reset_dimensions()  # some programs declare a wrong size
    by_column = defaultdict(list)
    for cell in (cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"):
        by_column[cell.column].append(values.cell(cell.row, cell.column))
    for cells in by_column.values():
        placeholders = never_calculated and all(cell.value == 0 for cell in cells)
        for cell in cells:
            # A formula that gave an empty text has the type "str".
            if placeholders or (cell.value is None and cell.data_type == "n"):
                _place(sheet.rows, cell.row - 1, cell.column - 1, UNCOMPUTED)


def xls_sheets(data: bytes, limits: SizeLimits, verbatim: bool = False) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def read(cell: Any) -> Cell:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        number_format = (style and style.format_str) or ""
        if cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER) and is_duration(number_format):
            return _cell(datetime.timedelta(cell.value), number_format, verbatim)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode), number_format, verbatim)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return _cell(value, number_format, verbatim)

    for page in book.sheets():
        limits.check(page.nrows, page.ncols)
        yield Sheet(
            page.name,
            page.visibility == 0,
            [[read(cell) for cell in page.row(k)] for k in range(page.nrows)],
            {k for k, row in page.rowinfo_map.items() if row.hidden},
            {k for k, column in page.colinfo_map.items() if column.hidden},
            [(top, end, first) for top, end, first, _ in page.merged_cells],
        )
