"""Baseline values that stand on only one of an id's rows, as in REDCap's exports."""

from collections import defaultdict
from dataclasses import replace

from mdesign.model.units import Units, find_name, is_among
from mdesign.options.analysis import Plan
from mdesign.tables.formats.grid import Cell
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.missing import missing_cells
from mdesign.tables.meaning.own_rows import ROW_NUMBER
from mdesign.tables.meaning.subsets import kept_by
from mdesign.tables.table import Table


def with_baselines_carried(
    joined: Joined, whole: Table, units: Units, plan: Plan, later: list[str]
) -> Joined:
    """Return the rows with the gaps in each baseline column filled from the id's one value, if it has one.

    `whole` is the table before --where, and `later` names the columns that were measured after the draw.
    """
    table = joined.table
    rows_are_people = not plan.visit and len(set(joined.unit.tolist())) < len(table)
    if rows_are_people or joined.id_column == ROW_NUMBER:
        return joined
    stored = [] if plan.adjust_from == "outcomes" else [column.name for column in units.columns]
    columns = list(table.columns)
    for asked in dict.fromkeys([*plan.adjust, *plan.subgroups, *plan.baseline]):
        place = find_name(asked, table.header)
        if place is None or is_among(asked, [*later, *stored]):
            continue
        name = table.header[place]
        cells = source = columns[place]
        owners = joined.unit
        if whole.reading.where and missing_cells(table, cells) == set(cells):
            rows, id_column = kept_by(whole, []).with_key(joined.id_column, "--id")
            source, owners = rows.cells(name), joined.key.find(rows, id_column)
        gaps = missing_cells(table, [*source, *cells])
        values = defaultdict[int, set[Cell]](set)
        for unit, cell in zip(owners.tolist(), source, strict=True):
            values[unit] |= {cell} - gaps
        columns[place] = [
            next(iter(values[unit])) if cell in gaps and len(values[unit]) == 1 else cell
            for unit, cell in zip(joined.unit.tolist(), cells, strict=True)
        ]
        if columns[place] != cells:
            table.notes.append(f"Where a row has no '{name}', it is taken from the same id's other rows.")
    return replace(joined, table=replace(table, columns=columns))
