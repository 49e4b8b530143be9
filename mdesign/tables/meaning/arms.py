"""An assignment made elsewhere, as a list of arms by id."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Units, folded
from mdesign.options.arms import TWO_ARMS
from mdesign.tables.meaning.joining import join_rows
from mdesign.tables.table import Table

_ARMS = {
    **dict.fromkeys(("treatment", "treated", "intervention", "t", "1", "1.0", "yes", "true"), True),
    **dict.fromkeys(("control", "c", "0", "0.0", "-1", "no", "false"), False),
}
_ARM_COLUMNS = ("arm", "treatment", "treated", "assignment", "group", "z")


def arm_numbers(names: list[str]) -> dict[str, int]:
    """By folded spelling. Arms that are named by numbers, such as doses, go by those names alone."""
    if names == TWO_ARMS:
        return {word: int(treated) for word, treated in _ARMS.items()}
    numbers = {folded(name): arm for arm, name in enumerate(names)}
    if any(name.isdigit() for name in names):
        return numbers
    return numbers | {f"{arm}{end}": arm for arm in range(len(names)) for end in ("", ".0")}


def read_assignment(table: Table, units: Units, names: list[str]) -> np.ndarray:
    """Each unit's arm, by number."""
    known = arm_numbers(names)
    headers = {folded(name): name for name in table.header}
    fallback = table.header[1] if len(table.header) == 2 else "arm"
    name = table.find(next((headers[each] for each in _ARM_COLUMNS if each in headers), fallback), "the arm")
    unit = join_rows(table, units, None, {name}, repeats_allowed=False).unit
    cells = table.texts(name)
    if strays := [row for row, cell in enumerate(cells) if cell.casefold() not in known]:
        raise InputError(
            f"{table.place(name, strays)}: '{cells[strays[0]]}' is no arm. Write {listing(names, 12)}, or "
            "the arm's number, from 0 for the control."
        )
    if len(absent := np.setdiff1d(np.arange(units.n), unit)) or len(unit) > units.n:
        raise InputError(
            f"{table.name} must give each unit's arm once; it lacks "
            f"{listing(units.ids[k] for k in absent) or 'none, but repeats one'}."
        )
    arms = np.zeros(units.n, dtype=np.uint8)
    arms[unit] = [known[cell.casefold()] for cell in cells]
    return arms
