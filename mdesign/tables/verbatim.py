"""A user's rows as they were saved, to be handed back."""

import csv
import io
from collections.abc import Sequence

from mdesign.errors import InputError
from mdesign.tables.formats.cells import guard, tidy
from mdesign.tables.formats.detecting import Source, read_grid
from mdesign.tables.formats.grid import Cell, FormattedCell, text_of
from mdesign.tables.numbers import is_number
from mdesign.tables.table import ROW_NAMES, UNNAMED, Table


def saved_rows(source: Source, table: Table, skipped: Sequence[int]) -> list[list[Cell]]:
    """Return the header and the rows of a table that was just read from this source, with nothing tidied.

    A cell that cannot be read is refused, unless its row is one of those that the design `skipped`.
    """
    for name, cells in zip(table.header, table.columns, strict=True):
        for row, cell in enumerate(cells):
            if isinstance(cell, FormattedCell) and cell.fault and table.row_numbers[row] not in skipped:
                raise InputError(f"{table.place(name, [row])}: {cell.fault}.")
    grid, _, sha256 = read_grid(source, table.reading, "row", verbatim=True)
    if sha256 != table.sha256:
        raise InputError(f"{table.name} changed while it was being read. Run the command again.")
    saved = dict(zip(grid.numbers, grid.rows, strict=True))
    headings = {tidy(text_of(cell)): cell for cell in saved[table.header_number]}
    header = [
        headings.get(name, "" if name == ROW_NAMES or UNNAMED.fullmatch(name) else name)
        for name in table.header
    ]
    rows = map(saved.__getitem__, table.row_numbers)
    return [header, *([row[k] if k < len(row) else "" for k in table.column_places] for row in rows)]


def _would_run(text: str) -> bool:
    """Say whether a spreadsheet would take the text for a formula. A signed number or a lone dash is none."""
    start = text.lstrip()
    return guard(start) != start and len(start) > 1 and not is_number(start)


def saved_csv(rows: Sequence[Sequence[Cell]], delimiter: str) -> tuple[bytes, list[str]]:
    """Return the rows as CSV, and the texts that needed a guarding apostrophe."""
    texts = [list(map(text_of, row)) for row in rows]
    guarded = {text: f"'{text}" for row in texts for text in row if _would_run(text)}
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(
        [guarded.get(each, each) for each in row] for row in texts
    )
    written = buffer.getvalue()
    # Without the mark, Excel garbles accented names.
    return written.encode("utf-8" if written.isascii() else "utf-8-sig"), list(guarded)
