"""An assignment made elsewhere, as a list of arms by id."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Units, folded
from mdesign.tables.joining import join_rows
from mdesign.tables.table import Table

_ARMS = {
    **dict.fromkeys(("treatment", "treated", "intervention", "t", "1", "1.0", "yes", "true"), True),
    **dict.fromkeys(("control", "c", "0", "0.0", "-1", "no", "false"), False),
}
_ARM_COLUMNS = ("arm", "treatment", "treated", "assignment", "group", "z")


def read_assignment(table: Table, units: Units) -> np.ndarray:
    """Whether each unit is treated."""
    headers = {folded(name): name for name in table.header}
    fallback = table.header[1] if len(table.header) == 2 else "arm"
    name = table.find(next((headers[each] for each in _ARM_COLUMNS if each in headers), fallback), "the arm")
    unit = join_rows(table, units, None, {name}, repeats_allowed=False).unit
    cells = table.texts(name)
    if strays := [row for row, cell in enumerate(cells) if cell.casefold() not in _ARMS]:
        raise InputError(
            f"{table.place(name, strays)}: '{cells[strays[0]]}' is no arm. Write treatment or control, or 1 "
            "or 0."
        )
    if len(absent := np.setdiff1d(np.arange(units.n), unit)) or len(unit) > units.n:
        raise InputError(
            f"{table.name} must give each unit's arm once; it lacks "
            f"{listing(units.ids[k] for k in absent) or 'none, but repeats one'}."
        )
    treated = np.zeros(units.n, dtype=bool)
    treated[unit] = [_ARMS[cell.casefold()] for cell in cells]
    return treated
