"""An assignment made elsewhere, as a list of arms by id or as a column beside the covariates."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Column, Units, folded
from mdesign.options.arms import MAX_ARMS, TWO_ARMS, numbered_arms
from mdesign.options.control import control_first, named_like_control
from mdesign.options.design import Settings
from mdesign.tables.meaning.joining import join_rows
from mdesign.tables.table import Table

_ARMS = {
    **dict.fromkeys(("treatment", "treated", "intervention", "t", "1", "1.0", "yes", "true"), True),
    **dict.fromkeys(("control", "c", "0", "0.0", "-1", "no", "false"), False),
}
NAMES_OF_ARMS = ("arm", "treatment", "treated", "assignment")
_ARM_COLUMNS = (*NAMES_OF_ARMS, "group", "z")


def arm_numbers(names: list[str]) -> dict[str, int]:
    """Return the arm's number for each spelling that may stand for it, in folded case.

    Arms that are named by numbers, such as doses, go by those names alone.
    """
    if names == TWO_ARMS:
        return {word: int(treated) for word, treated in _ARMS.items()}
    numbers = {folded(name): arm for arm, name in enumerate(names)}
    if any(name.removesuffix(".0").isdigit() for name in names):
        return numbers
    return numbers | {f"{arm}{end}": arm for arm in range(len(names)) for end in ("", ".0")}


def read_assignment(table: Table, units: Units, names: list[str]) -> np.ndarray:
    """Return the number of each unit's arm, from a table of ids and arms."""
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


def drawn_arms(table: Table, column: Column, settings: Settings) -> tuple[list[str], np.ndarray]:
    """Return the arms' names, control first, and each unit's arm by number, from the labels in --drawn."""
    labels = list(column.levels or ())
    place = f"{table.name}, column '{column.name}'"
    if not 2 <= len(labels) <= MAX_ARMS or any("," in label or not label.isprintable() for label in labels):
        raise InputError(
            f"{place} holds {listing(map(repr, labels))}. --drawn needs the names of 2 to {MAX_ARMS} arms, "
            "with no commas."
        )
    names = settings.arms if settings.arms and settings.arms != numbered_arms(len(labels)) else None
    is_coded = sorted(_ARMS.get(folded(label), 2) for label in labels) == [False, True]
    if is_coded and not (names or settings.control or named_like_control(labels)):
        names = TWO_ARMS
    numbers = arm_numbers(names or labels)
    if sorted(numbers.get(folded(label), -1) for label in labels) != list(range(len(names or labels))):
        raise InputError(
            f"{place} holds {listing(map(repr, labels), 12)}, which are not the arms in --arms. Leave that "
            "out, and name the control with --control."
        )
    control = settings.control or (names or named_like_control(labels) or labels)[0]
    if not (settings.control or names) and len(named_like_control(labels)) != 1:
        table.warn(
            "which-control",
            f"{place}: '{control}' is taken to be the control. Say which it is with --control.",
            [column.name],
        )
    try:
        order = control_first(names or labels, control)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    codes = np.array([order.index(numbers[folded(label)]) for label in labels], np.uint8)
    return [(names or labels)[k] for k in order], codes[column.values]
