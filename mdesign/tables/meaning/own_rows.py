"""Knowing the rows of a trial that was drawn elsewhere again, where it has no ids.

Units with the same arm, stratum and covariates are alike to the design and to the analysis. So a file in
which each row repeats those of its unit can be joined by row, whatever else it holds.
"""

import hashlib
import json

from mdesign.model.units import Column, Units
from mdesign.tables.table import Table

ROW_NUMBER = "(row number)"
_PREFIX = "(digest of) "
_DIGEST_LENGTH = 10


def short_digest(text: str) -> str:
    """Return what a study stores in place of a text that it need only know again."""
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def row_digests(table: Table, names: list[str]) -> Column:
    """Return a digest of each row's cells in these columns, to keep among the design's aliases."""
    rows = list(zip(*map(table.texts, names), strict=True))
    digests = {row: short_digest(json.dumps(row)) for row in set(rows)}
    return Column.of_labels(_PREFIX + json.dumps(names), [digests[row] for row in rows])


def with_row_numbers(table: Table) -> Table:
    return table.with_column(ROW_NUMBER, table.positions)


def has_own_rows(table: Table, units: Units) -> bool:
    """Say whether the table's rows are the design's, each in its old place."""
    kept = next((column for column in units.aliases if column.name.startswith(_PREFIX)), None)
    if kept is None or not set(names := json.loads(kept.name.removeprefix(_PREFIX))) <= set(table.header):
        return False
    found = row_digests(table, names)
    places = [units.position.get(str(position)) for position in table.positions]
    pairs = [(row, unit) for row, unit in enumerate(places) if unit is not None]
    # The file may hold rows that the design left out, or --where may have left out some of the design's.
    is_whole = len(pairs) == units.n or (bool(table.left_out) and bool(pairs))
    return is_whole and all(found.value_at(row) == kept.value_at(unit) for row, unit in pairs)
