"""A status with several causes: the event, those that rule it out, and censoring."""

from typing import NamedTuple

import numpy as np

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.units import Column
from mdesign.options.analysis import Plan
from mdesign.options.measures import RMST
from mdesign.tables.formats.grid import text_of
from mdesign.tables.meaning.columns import is_level
from mdesign.tables.meaning.missing import missing_cells
from mdesign.tables.table import Table


class Causes(NamedTuple):
    ended: Column
    """1 for each row that ended in any cause."""
    competing: np.ndarray | None
    """1 where that cause rules the event out. It is None if every cause counts as the event."""
    coding: str


def read_causes(table: Table, name: str, plan: Plan) -> Causes:
    cells = table.cells(name)
    named = [str(plan.success), *plan.competing]
    meant = {cell: next((each for each in named if is_level(cell, each)), None) for cell in set(cells)}
    gaps = {
        cell for cell in missing_cells(set(cells), table.reading.missing_values, False) if not meant[cell]
    }
    censored = sorted({text_of(cell) for cell, label in meant.items() if not label and cell not in gaps})
    for label in (each for each in named if each not in meant.values()):
        fault = f"{table.name}, column '{name}' has no label '{label}'."
        if len(censored) > 1:
            raise InputError(f"{fault} {suggestion(label, censored)}")
        table.warn("absent-cause", f"{fault} Check its spelling, unless nobody has had it.", [name])
    if len(censored) > 1:
        table.notes.append(f"In '{name}', all of these count as censored: {listing(censored, 12)}.")
    ended = Column(name, np.array([np.nan if cell in gaps else float(bool(meant[cell])) for cell in cells]))
    if plan.scale is RMST:
        # To count the time after a competing death as free of the event would reward that death.
        table.notes.append(f"The mean time is that free of every cause: {listing(named, 12)}.")
        return Causes(ended, None, f"{name} = {' or '.join(named)}")
    competing = np.array([float(meant[cell] in plan.competing) for cell in cells])
    return Causes(ended, competing, f"{name} = {plan.success}")
