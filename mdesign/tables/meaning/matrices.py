"""Matrices with a column for each unit: a Gram matrix, and allocations made elsewhere.

Columns headed by the ids may come in any order. Otherwise they follow the covariate file's rows.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.model import arm_bits
from mdesign.model.scores import psd_root
from mdesign.model.units import Units
from mdesign.options.reading import Reading
from mdesign.tables.formats.detecting import read_grid
from mdesign.tables.formats.grid import is_blank, text_of
from mdesign.tables.meaning.ids import unpadded
from mdesign.tables.numbers import decimal_evidence, is_number, parse_number

MAX_GRAM_UNITS = 5_000


@dataclass(frozen=True, eq=False)
class Matrix:
    values: np.ndarray
    """(rows, n), with the columns in the units' order."""
    column_order: np.ndarray
    labels: list[str]
    """Each row's id, if a column holds them."""
    row_numbers: list[int]
    sha256: str
    by_id: bool


def _is_serial(names: list[str]) -> bool:
    """Say whether the names only count the columns, as V1, V2 and so on do."""
    numbers = [int(match[1]) for name in names if (match := re.fullmatch(r"\D*([0-9]{1,9})", name))]
    return not any(names) or (len(numbers) == len(names) and set(np.diff(numbers).tolist()) <= {1})


def _respelt(cells: list[str], ids: Sequence[str]) -> list[str]:
    """Return the cells with the ids as the design spells them.

    A program may have changed their case, or made legal names of them.
    """
    for prefix in () if set(cells) >= set(ids) or len(cells) < len(ids) else ("", "x", "v", "id"):
        known = {unpadded(prefix + unit): unit for unit in ids}
        found = [known.get(unpadded(cell), cell) for cell in cells]
        only_counts = (
            prefix and unpadded(cells[-1]) == f"{prefix}{len(ids)}" and _is_serial(cells[-len(ids) :])
        )
        if len(known) == len(ids) and set(found) >= set(ids) and not only_counts:
            return found
    return cells


def _read_matrix(
    path: str, units: Units, file_rows: np.ndarray, encoding: str | None, doubts: list[Doubt]
) -> Matrix:
    grid, name, sha256 = read_grid(path, Reading(encoding=encoding), "matrix")
    kept = [
        (list(map(text_of, row)), number)
        for row, number in zip(grid.rows, grid.numbers, strict=True)
        if not is_blank(row)
    ]
    if kept and all(len(row) == 1 for row, _ in kept):
        kept = [(row[0].split(), number) for row, number in kept]
    n = units.n
    ids = set(units.ids)
    kept[:1] = [(_respelt(row, units.ids), number) for row, number in kept[:1]]
    headed = next(
        (k for k, (row, _) in enumerate(kept[:-1][:30]) if set(row) >= ids and (k == 0 or n > 2)), None
    )
    by_id = headed is not None
    kept = kept[headed or 0 :]
    first = kept[0][0] if kept else []
    has_header = by_id or not all(map(is_number, first[1:] or first))
    body = kept[has_header:]
    if not body:
        raise InputError(f"{name} has no rows of numbers. It needs a column for each of the {n} units.")
    width = max(len(row) - next(k for k, cell in enumerate(reversed(row)) if cell) for row, _ in body)
    if by_id:
        place = {cell: k + max(0, width - len(first)) for k, cell in enumerate(first)}
        columns = np.array([place[unit] for unit in units.ids])
    elif width == n or (width == n + 1 and has_header) or (width == n + 2 and "SchemeChosen" in first[:2]):
        known = [cell for cell in first if cell in units.position]
        if has_header and 2 * len(known) > n:
            raise InputError(
                f"{name}: the header lacks the id '{min(set(units.ids) - set(known))}'. Head each column by "
                "its id."
            )
        if has_header and not known and not _is_serial(first[-n:]):
            doubts.append(
                Doubt(
                    "matrix-order",
                    f"{name}: its columns ({listing(first[-n:], 3)}) are not headed by the ids, so they are "
                    "taken in the order of the covariate file's rows. To be sure of the match, head each by "
                    "its id.",
                )
            )
        columns = width - n + file_rows
    else:
        raise InputError(
            f"{name} has {width} columns and there are {n} units. Give one column for each unit, headed by "
            "its id."
        )

    rows = [row + [""] * (columns.max() + 1 - len(row)) for row, _ in body]
    distinct = {row[k] for row in rows for k in columns.tolist()}
    mark = decimal_evidence(list(distinct)) or ("," if any("," in cell for cell in distinct) else ".")
    parsed = {
        cell: {"true": 1.0, "false": 0.0}.get(cell.casefold(), parse_number(cell, mark)) for cell in distinct
    }
    values = np.array([[parsed[row[k]] for k in columns.tolist()] for row in rows], dtype=float)
    for row, unit in np.argwhere(np.isnan(values))[:1]:
        raise InputError(
            f"{name}, row {body[row][1]}, column {columns[unit] + 1}: '{rows[row][columns[unit]]}' is not a "
            "number. Correct it."
        )
    others = (np.setdiff1d(np.arange(min(map(len, rows))), columns)).tolist()
    labels = next(
        (cells for k in others if set(cells := _respelt([row[k] for row in rows], units.ids)) == ids), []
    )
    return Matrix(values, columns, labels, [number for _, number in body], sha256, by_id)


def read_gram_root(
    path: str, units: Units, file_rows: np.ndarray, encoding: str | None, doubts: list[Doubt]
) -> tuple[np.ndarray, str]:
    """Return a root R, where R R' is the file's matrix, and the file's hash."""
    if units.n > MAX_GRAM_UNITS:
        raise InputError(
            f"{path}: a Gram matrix serves up to {MAX_GRAM_UNITS:,} units. Give its leading eigenvectors as "
            "covariates, with 'scale: none'."
        )
    matrix = _read_matrix(path, units, file_rows, encoding, doubts)
    if len(matrix.values) != units.n:
        raise InputError(
            f"{path} has {len(matrix.values)} rows of numbers. A Gram matrix needs one for each of the "
            f"{units.n} units."
        )
    rows = np.argsort(np.argsort(matrix.column_order))
    values = matrix.values
    if matrix.labels:
        labelled = {label: k for k, label in enumerate(matrix.labels)}
        rows = np.array([labelled[unit] for unit in units.ids])
        if not matrix.by_id:  # the columns then follow the labelled rows
            values = values[:, np.argsort(matrix.column_order)][:, rows]
    root = psd_root(values[rows], f"The Gram matrix in {path}")
    return root[:, root.any(axis=0)], matrix.sha256


def read_allocations(
    path: str, units: Units, file_rows: np.ndarray, encoding: str | None, arms: int, doubts: list[Doubt]
) -> tuple[np.ndarray, str, bool]:
    """Return the allocations as packed rows, the file's hash, and whether its columns were matched by id."""
    matrix = _read_matrix(path, units, file_rows, encoding, doubts)
    values = matrix.values
    if arms == 2 and not (values == 0).any():
        values = np.where(values == -1, 0, values)
    for row, unit in np.argwhere(~np.isin(values, np.arange(arms)))[:1]:
        advice = (
            "1 for treatment and 0 for control" if arms == 2 else f"each arm's number, from 0 to {arms - 1}"
        )
        raise InputError(
            f"{path}, row {matrix.row_numbers[row]}, column {matrix.column_order[unit] + 1}: "
            f"{values[row, unit]:g} is no arm. Write {advice}, or give the number of arms with --arms."
        )
    for row in np.flatnonzero(~np.all([(values == arm).any(axis=1) for arm in range(arms)], axis=0))[:1]:
        fault = "all units are in one arm" if arms == 2 else "an arm has no unit"
        raise InputError(f"{path}, row {matrix.row_numbers[row]}: {fault}. Remove the row.")
    return arm_bits.pack(values, arms), matrix.sha256, matrix.by_id
