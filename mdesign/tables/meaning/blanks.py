"""What the empty cells of a yes/no column mean, wherever it is used.

A flag is often yes or empty, as ADaM's are. Read as missing, the empty ones would leave only the yeses.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import MISSING_LEVEL, Column
from mdesign.tables.meaning.labels import known_labels, level_key
from mdesign.tables.meaning.missing import ALWAYS
from mdesign.tables.table import Table

EMPTY_LEVEL = "(empty)"
FEW_GAPS = 0.2
"""Up to this share of gaps, a column of one value may be what it seems."""
_ADAM_FLAG = re.compile(r"[A-Z0-9]+F[LN]")
_NO = {"no", "n", "false", "0", "unchecked", "nein", "non", "nee", "nej", "nie", "n\xe3o", EMPTY_LEVEL}


def level_for_no(levels: Sequence[str]) -> str | None:
    """Return the level that means no, if these are the levels of a yes/no column."""
    known = [level for level in levels if level != MISSING_LEVEL]
    return next((level for level in known if level_key(level) in _NO), None) if len(known) <= 2 else None


def is_flag(column: Column) -> bool:
    """Say whether the column has gaps, and one value that may mean yes."""
    known = column.values[~column.missing]
    if len(np.unique(known)) != 1 or not column.missing.any():
        return False
    if not column.levels:
        return bool(known[0] == 1)
    label = column.levels[known[0]]
    is_remark = len(known) == 1 and len(label) > len("true")
    return level_key(label) not in _NO and not is_remark


def blank_cells(table: Table, column: Column, has_a_no: bool) -> np.ndarray:
    """Mark the empty cells. R writes NA for one, which shows where nothing else could mean no."""
    is_empty = np.array(table.texts(column.name)) == ""
    return is_empty if is_empty.any() or has_a_no else column.missing


def with_blanks_as_no(table: Table, column: Column, is_stored: bool = False) -> Column:
    """Return the column with --blank applied, if it is one of yes and no.

    A column that `is_stored` in the design has no cells, so only a flag's gaps are known to be empty ones.
    """
    known = np.unique(column.values[~column.missing])
    no = level_for_no(column.levels or ())
    has_a_no = bool(no) if column.levels else 0 in known
    is_yes_or_no = len(known) <= 1 or (has_a_no if column.levels else np.isin(known, (0, 1)).all())
    if not table.reading.blank or not (is_flag(column) if is_stored else is_yes_or_no):
        return column
    table.applied.add("blank")
    is_no = column.missing if is_stored else blank_cells(table, column, has_a_no)
    if table.reading.blank != "no" or not is_no.any():
        return column
    if (note := f"In '{column.name}', an empty cell counts as no.") not in table.notes:
        table.notes.append(note)
    record_blanks(table, column.name, has_a_no)
    if not column.levels:
        return replace(column, values=np.where(is_no, 0.0, column.values))
    levels = list(dict.fromkeys([*column.levels, no or EMPTY_LEVEL]))
    used, codes = np.unique(
        np.where(is_no, levels.index(no or EMPTY_LEVEL), column.values), return_inverse=True
    )
    return replace(column, values=codes, levels=tuple(levels[k] for k in used))


def only_mark(table: Table, name: str) -> str | None:
    """Return the one word, such as x, that a column holds beside empty cells which are said to mean no."""
    marks = set(table.texts(name)) - {""}
    mark = marks.pop() if len(marks) == 1 and table.reading.blank == "no" else ""
    return mark if mark.isalpha() and level_key(mark) not in _NO | ALWAYS else None


def record_blanks(table: Table, name: str, has_a_no: bool) -> None:
    """Record that a column's empty cells count as no. Warn if that may have been meant for another column."""
    table.blanks_filled[name] = has_a_no
    flags = [each for each, has_own in table.blanks_filled.items() if not has_own]
    for mixed in (each for each, has_own in table.blanks_filled.items() if has_own and flags):
        table.warn(
            "blank-beside-no",
            f"--blank no serves '{flags[0]}', but it also counts the empty cells of '{mixed}' as no, though "
            "that column has a no of its own. If they are not known, write NA in them.",
            [mixed],
        )


def question_flag(table: Table, column: Column, if_missing: str = "", may_stop: bool = True) -> None:
    """Raise or warn if a flag's gaps are unexplained. `if_missing` is what --blank missing needs."""
    if table.reading.blank or not is_flag(column):
        return
    row = int(np.flatnonzero(~column.missing)[0])
    if may_stop:
        place = table.place(column.name, np.flatnonzero(column.missing).tolist())
        value = table.texts(column.name)[row]
    else:
        place = f"'{column.name}', in {column.missing.sum():,} row(s)"
        value = column.levels[column.values[row]] if column.levels else "1"
    doubt = (
        f"{place}: empty, and every other cell is '{value}'. If empty means no, use --blank no; if it means "
        f"that the value is not known, use {f'--blank missing {if_missing}'.strip()}."
    )
    if may_stop and (_ADAM_FLAG.fullmatch(column.name) or column.missing.mean() > FEW_GAPS):
        raise InputError(doubt)
    table.warn("blank-flag", doubt, [column.name])


def declared_labels(table: Table, name: str, levels: Sequence[str]) -> list[str]:
    """Return each row's label as the study spells it, with --blank applied if a level means no."""
    labels = known_labels(table, name, levels)
    if not (no := level_for_no(levels)):
        return labels
    table.applied.add("blank")
    if table.reading.blank != "no":
        return labels
    return [label if text else no for label, text in zip(labels, table.texts(name), strict=True)]
