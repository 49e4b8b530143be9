"""An outcome whose labels --levels puts in order."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import MISSING_LEVEL, Column
from mdesign.tables.formats.grid import text_of
from mdesign.tables.meaning.columns import is_level
from mdesign.tables.meaning.labels import level_key
from mdesign.tables.meaning.missing import missing_cells
from mdesign.tables.meaning.numeric import rows_with
from mdesign.tables.table import Table


def read_ordered(table: Table, name: str, levels: list[str]) -> Column:
    """Return each row's position among the levels. A level is never missing, even 'none' or 'NA'."""
    if len(levels) < 2 or len(set(map(level_key, levels))) < len(levels):
        raise InputError(
            f"--levels is {listing(levels, 20)}. List two or more labels, each once, lowest first."
        )
    table.applied.add("levels")
    cells = table.cells(name)
    place = {
        cell: next((k for k, level in enumerate(levels) if is_level(cell, level)), np.nan)
        for cell in dict.fromkeys(cells)
    }
    unplaced = [cell for cell, position in place.items() if np.isnan(position)]
    gaps = missing_cells(table, unplaced)
    if strays := [cell for cell in unplaced if cell not in gaps]:
        raise InputError(
            f"{table.place(name, rows_with(cells, set(strays)))}: "
            f"{listing((repr(text_of(cell)) for cell in strays), 4)} is not in --levels "
            f"({listing(levels, 20)}). Add it in its place, correct it, or list it in --missing-values."
        )
    return Column(name, np.array([place[cell] for cell in cells], float))


def as_labels(column: Column, levels: list[str]) -> Column:
    codes = np.where(column.missing, len(levels), column.values).astype(int)
    return Column(column.name, codes, (*levels, MISSING_LEVEL))
