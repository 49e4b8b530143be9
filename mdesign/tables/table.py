"""A user's table with its header found: named columns of text, and the place of every cell."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Any

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.reading import Reading
from mdesign.model.units import find_name
from mdesign.tables.decoding import read_bytes
from mdesign.tables.grids import Grid, grid_of_bytes, grid_of_frame
from mdesign.tables.numbers import decimal_evidence

Source = Any
"""A path, `-` for standard input, or a pandas DataFrame."""

ROW_NAMES = "(row names)"


@dataclass
class Table:
    name: str
    sha256: str
    header: list[str]
    columns: list[list[str]]
    row_numbers: list[int]
    delimiter: str | None
    reading: Reading
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def find(self, column: str, option: str) -> str:
        """The header that this name means."""
        found = find_name(column, self.header)
        if found is None:
            raise InputError(
                f"{self.name} has no column '{column}' ({option}). {suggestion(column, self.header)}"
            )
        if self.header.count(self.header[found]) > 1:
            raise InputError(f"{self.name} has two columns named '{column}'. Rename or remove one.")
        return self.header[found]

    def cells(self, column: str) -> list[str]:
        return self.columns[self.header.index(column)]

    def place(self, column: str, rows: list[int]) -> str:
        word = "row" if len(rows) == 1 else "rows"
        return f"{self.name}, column '{column}', {word} {listing(self.row_numbers[row] for row in rows)}"

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, if an option or the file's unambiguous columns settle it."""
        if self.reading.decimal or self.delimiter is None:
            return self.reading.decimal or "."
        marks = {decimal_evidence(column[:2_000]) for column in self.columns} - {None}
        return marks.pop() if len(marks) == 1 else None


def read_grid(source: Source, reading: Reading, label: str) -> tuple[Grid, str, str]:
    """The grid, the name to call it by, and its hash."""
    if isinstance(source, str | PurePath):
        data, name = read_bytes(str(source)), "standard input" if str(source) == "-" else str(source)
        return grid_of_bytes(data, name, reading), name, hashlib.sha256(data).hexdigest()
    if not hasattr(source, "iloc") or not hasattr(source, "columns"):
        raise InputError(f"The {label} must be a path or a pandas DataFrame, not {type(source).__name__}.")
    grid = grid_of_frame(source)
    return grid, f"the {label} table", hashlib.sha256(repr(grid.rows).encode()).hexdigest()


def read_table(source: Source, reading: Reading, label: str) -> Table:
    grid, name, sha256 = read_grid(source, reading, label)
    # In a DataFrame an empty row is a unit with nothing known, not a spacer.
    kept = [k for k, row in enumerate(grid.rows) if grid.header_first or any(row)]
    rows, numbers = [grid.rows[k] for k in kept], [grid.numbers[k] for k in kept]
    start = 0 if grid.header_first else _header_position(rows, numbers, reading.header_row, name)
    if len(rows) < start + 2:
        raise InputError(f"{name} has no data. It needs a row of column names, then a row for each unit.")
    header, body, numbers = rows[start], rows[start + 1 :], numbers[start + 1 :]
    notes = [f"{name}: the {start} line(s) above the header were skipped."] if start else []

    if all(len(row) == len(header) + 1 and row[-1] for row in body) and not body[0][-1].isdigit():
        header = ["", *header]  # R's write.table leaves out the row names' header
    width = len(header)
    for row, number in zip(body, numbers, strict=True):
        if any(row[width:]) and grid.delimiter:
            raise InputError(
                f"{name}, row {number}: {len(row)} cells under {width} column names. Put quotation marks "
                f"around cells that hold {grid.delimiter!r}, name every column, or set --delimiter or "
                "--header-row."
            )
    width = max(width, *map(len, body))
    cells = list(
        zip(*(row if len(row) == width else row + [""] * (width - len(row)) for row in body), strict=True)
    )
    header = header + [""] * (width - len(header))
    used = [k for k in range(width) if header[k] or any(cells[k])]
    names = [header[k] or (ROW_NAMES if k == used[0] else f"(column {k + 1})") for k in used]
    if (
        not grid.header_first
        and not reading.header_row
        and _looks_like_data(names, [cells[k][0] for k in used])
    ):
        raise InputError(
            f"{name}: the first row ({listing(names, 4)}) looks like data. Add a row of column names, or "
            "confirm it with --header-row."
        )
    columns = [list(cells[k]) for k in used]
    return Table(name, sha256, names, columns, numbers, grid.delimiter, reading, notes, grid.warnings)


def _header_position(rows: list[list[str]], numbers: list[int], asked: int | None, name: str) -> int:
    """Titles fill few cells; the header is the first row about as full as the data."""
    if asked is not None:
        if asked not in numbers:
            raise InputError(
                f"{name}: --header-row {asked} is an empty row or past the end. Rows count from 1."
            )
        return numbers.index(asked)
    spans = Counter(tuple(k for k, cell in enumerate(row) if cell) for row in rows[:500])
    usual = set(max(spans, key=lambda span: (spans[span], len(span)), default=()))
    for position, row in enumerate(rows[:30]):
        filled = {k for k, cell in enumerate(row) if cell}
        is_comment = row[0].startswith("# ") and len(filled) < len(usual)
        nearly_full = len(filled) >= max(2, 0.7 * len(usual))
        if not is_comment and (nearly_full or filled >= usual - {min(usual)}):
            return position
    return 0


def _looks_like_data(header: list[str], first_row: list[str]) -> bool:
    def is_number(cell: str) -> bool:
        return re.fullmatch(r"-?[\d.,]+", cell) is not None

    numeric = [is_number(name) for name, cell in zip(header, first_row, strict=True) if is_number(cell)]
    return bool(numeric) and all(numeric)
