"""Every kind of table as a grid of tidy text cells, each row with its number in the source."""

import csv
import datetime
import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from mdesign.errors import InputError, suggestion
from mdesign.model.reading import Reading
from mdesign.tables.cells import tidy, unguard
from mdesign.tables.decoding import decode

_DELIMITERS = "\t;,|"


@dataclass
class Grid:
    rows: list[list[str]]
    numbers: list[int]
    delimiter: str | None = None
    """None where cells were typed, so that numbers are already spelt the plain way."""
    header_first: bool = False
    warnings: list[str] = field(default_factory=list)


def grid_of_bytes(data: bytes, name: str, reading: Reading) -> Grid:
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name, reading.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"<stata_dta>") or name.lower().endswith(".dta"):
        return _stata(data, name)
    text, warning = decode(data, name, reading.encoding)
    grid = _delimited(text, name, reading.delimiter)
    grid.warnings += [warning] if warning else []
    return grid


def grid_of_frame(frame: Any) -> Grid:
    """A named or non-integer index counts as the first column."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    columns = [frame.iloc[:, k] for k in range(frame.shape[1])]
    cells = [
        [
            "" if gap else _text(value)
            for value, gap in zip(column.tolist(), column.isna().tolist(), strict=True)
        ]
        for column in columns
    ]
    rows = [[tidy(str(name)) for name in frame.columns], *map(list, zip(*cells, strict=True))]
    return Grid(rows, list(range(len(rows))), header_first=True)


def _text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() and abs(float(value)) < 2**53 else str(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else tidy(str(value))


def _stata(data: bytes, name: str) -> Grid:
    import pandas as pd

    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_stata(io.BytesIO(data))
    except Exception as error:  # the parser fails in many ways on a damaged file
        raise InputError(f"{name} cannot be read as a Stata file ({error}). Export it as CSV.") from None
    # Stata's default float is single precision: 2.1 must not become 2.0999999.
    for column in frame.columns[frame.dtypes == np.float32]:
        frame[column] = frame[column].to_numpy().astype(str).astype(float)
    return grid_of_frame(frame)


def _workbook(data: bytes, name: str, sheet: str | None) -> Grid:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some programs declare a wrong size
                if page.title == sheet or page.sheet_state == "visible":
                    sheets[page.title] = [[_workbook_cell(cell) for cell in row] for row in page.iter_rows()]
    except Exception as error:  # the parser fails in many ways on a damaged file
        raise InputError(f"{name} cannot be read as an .xlsx workbook ({error}). Save it as CSV.") from None
    filled = [title for title, rows in sheets.items() if any(map(any, rows))]
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{name} has no sheet '{sheet}'. {suggestion(sheet, sheets)}")
    if sheet is None and len(filled) > 1:
        raise InputError(
            f"{name} has several sheets with data: {', '.join(filled)}. Choose one with --sheet."
        )
    rows = sheets[sheet or filled[0]] if sheet or filled else []
    return Grid(rows, list(range(1, len(rows) + 1)))


def _workbook_cell(cell: Any) -> str:
    """A whole number shown with leading zeros keeps them."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return _text(cell.value)


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    return csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=strict
    )


def _sniff(text: str) -> str:
    """The delimiter that splits the most lines alike. Commas may be decimal, so they lose ties."""

    def fit(delimiter: str) -> int:
        try:
            rows = list(islice(_reader(text[:300_000], delimiter, False), 200))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Only what also splits a header counts: "1,5" under a lone name is a number.
        return (
            max(widths.values(), default=0)
            if any(len(row) > 1 and not _digits(row) for row in rows[:30])
            else 0
        )

    best = max(_DELIMITERS, key=fit)
    if text.startswith('"') and '" "' in text[:300_000].partition("\n")[0]:
        return " "  # R's write.table
    return best if fit(best) else next((each for each in _DELIMITERS if each in text[:300_000]), ",")


def _digits(row: list[str]) -> bool:
    return all(cell.strip(" -").isdigit() for cell in row)


def _delimited(text: str, name: str, delimiter: str | None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter) or _sniff(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter takes one character, or the word tab or space; not '{delimiter}'.")
    # Spaces after a closing quote, and Excel's ="007", would otherwise be errors or text.
    end = f"(?=[{re.escape(delimiter)}\r\n]|$)"
    text = re.sub(f'"[ \xa0]+{end}', '"', text) if '"' in text and delimiter != " " else text
    grid, reader, line = Grid([], [], delimiter), _reader(text, delimiter, True), 1
    try:
        for row in reader:
            grid.rows.append([_delimited_cell(cell) for cell in row])
            grid.numbers.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {line}: cannot be split into cells ({error}). Check its quotation marks."
        ) from None
    return grid


def _delimited_cell(cell: str) -> str:
    cell = tidy(cell)
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else unguard(cell)
