"""The files from which a script redoes one figure. They name no unit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.numerics.regression import MAX_DENSE_CELLS, dense_width
from mdesign.analysis.numerics.working_model import WorkingModel
from mdesign.analysis.recipes.adjusted_1.columns import slopes_within, unit_columns
from mdesign.analysis.recipes.adjusted_1.numbers import LeftOut
from mdesign.doubt import Doubt
from mdesign.model import bits
from mdesign.model.baseline import Baseline
from mdesign.model.distribution import Distribution
from mdesign.model.scores import standardized
from mdesign.model.units import Column, expand
from mdesign.tables.formats.cells import csv_bytes

Files = dict[str, bytes]


def allocations_file(design: Distribution) -> bytes:
    """Return a line for each allocation: its tickets, and a letter for each unit's arm."""

    def lines() -> Iterator[bytes]:
        for part in bits.chunks(design.rows, design.n):
            letters = design.labels(part) + np.uint8(ord("a"))
            for tickets, row in zip(design.tickets[part].tolist(), letters, strict=True):
                yield b"%d,%s\n" % (tickets, row.tobytes())

    return b"tickets,arms\n" + b"".join(lines())


def _row_columns(case: Case, order: Sequence[int]) -> dict[str, list[Any]]:
    """Return the analysed rows. `order` gives the design's number for each of the case's arms."""
    measured = case.measured
    count = len(case.measured.unit)
    return {
        "unit": (measured.unit + 1).tolist(),
        "arm": np.take(order, case.row_arm).tolist(),
        "y": measured.values.tolist(),
        "event": [1] * count if measured.events is None else measured.events.tolist(),
        "exposure": [1] * count if measured.exposure is None else measured.exposure.tolist(),
        "stratum": case.stratum[measured.unit].tolist(),
    }


def rows_file(case: Case, order: Sequence[int], fit_weights: np.ndarray) -> Files:
    weights = {"weight": case.row_weights.tolist(), "fit_weight": fit_weights.tolist()}
    return _as_rows(_row_columns(case, order) | weights)


def rows_for_own_model(case: Case, order: Sequence[int], baseline: Baseline) -> tuple[Files, list[Doubt]]:
    """Return the rows with their baseline columns, and a warning of each that could not keep its name."""
    measured = case.measured
    seen = case.absences.is_seen
    warnings: list[Doubt] = []
    found = {each.name: each.take(measured.unit) for each in baseline.of_units}
    found |= {each.name: each.take(seen) for each in baseline.of_people if seen is not None}
    found |= {each.name: each for each in measured.baseline if measured.varies_within_units(each)}
    means = {each.name for each in baseline.means}
    for column in (*(each.take(measured.unit) for each in case.covariates), *measured.baseline):
        if column.name in means and not measured.varies_within_units(column):
            found.setdefault(f"{column.name}_cluster_mean", column)
        else:
            found.setdefault(column.name, column)
    columns = _row_columns(case, order) | {"row_weight": case.row_weights.tolist()}
    for name, column in found.items():
        heading = f"{name}_baseline" if name in (*columns, "treated") else name
        if heading != name:
            warnings.append(
                Doubt("column-renamed", f"In rows.csv, your column '{name}' is called '{heading}'.", [name])
            )
        columns[heading] = [column.value_at(row) for row in range(len(measured.unit))]
    return _as_rows(columns), warnings


def _as_rows(columns: dict[str, list[Any]]) -> Files:
    return {"rows.csv": csv_bytes([list(columns), *zip(*columns.values(), strict=True)])}


def matrix_file(name: str, headings: Sequence[str], matrix: np.ndarray) -> Files:
    """Return the matrix as a CSV file by its name, or no file if it has no columns."""
    return {name: csv_bytes([headings, *matrix.tolist()])} if matrix.shape[1] else {}


def _numbered_model(matrix: np.ndarray) -> Files:
    return matrix_file("model.csv", [f"x{number + 1}" for number in range(matrix.shape[1])], matrix)


def regression_model(basis: np.ndarray) -> Files:
    """Return a regression's columns, each over the first, which is the intercept's."""
    return _numbered_model(basis[:, 1:] / basis[:, :1])


def plain_model(columns: Sequence[Column], rows: int, name: str = "model.csv") -> Files:
    """Return the columns in standard deviations, with an indicator for each level and for missing values."""
    headings, matrix = expand(columns, rows)
    return matrix_file(name, headings, standardized(matrix))


def working_model(model: WorkingModel) -> Files:
    """Return a file of the model's baseline columns, on the scales at which its ridge shrinks them."""
    matrix = model.matrix if isinstance(model.matrix, np.ndarray) else model.matrix.toarray()
    return _numbered_model(matrix[:, model.free :])


def balanced_columns(case: Case) -> Files:
    """Return the columns that the design balanced, for the units that have a row."""
    headings, matrix = expand(case.covariates, case.n)
    return matrix_file("balanced.csv", headings, standardized(matrix)[np.unique(case.measured.unit)])


def columns_of_units(case: Case) -> Files:
    """Return the adjusting columns that are the same throughout each unit, for the design effect."""
    measured = case.measured
    units, first = np.unique(measured.unit, return_index=True)
    columns = [each.take(first) for each in measured.baseline if not measured.varies_within_units(each)]
    return plain_model(
        columns if dense_width(columns) * case.n <= MAX_DENSE_CELLS else [], len(units), "units.csv"
    )


def left_out_files(statistic: LeftOut) -> Files:
    """Return the columns of a number's fit: people's own, the regression's, and the kernels'."""
    measured = statistic.case.measured
    fit = statistic.scorer.fit
    count = len(statistic.units)
    columns = [each for each in unit_columns(measured, statistic.case.n) if not each.explains]
    files = plain_model(slopes_within(measured), len(measured.unit), "within.csv")
    files |= plain_model(fit.without_score.regressors, count)
    if fit.with_score and fit.score:
        files |= matrix_file("score.csv", ["score"], fit.score.values[:, None])
    if not fit.without_score.blocks:
        return files
    widths = [len(column.expanded()) for column in columns]
    starts = np.cumsum([1, *widths])
    matrix = np.zeros((count, starts[-1]))
    for number, (units, _) in enumerate(fit.without_score.blocks, 1):
        matrix[units, 0] = number
        for column, start in zip(columns, starts, strict=False):
            own = expand([column.take(units)], len(units))[1]  # a gap is filled by its block's mean
            matrix[units, start : start + own.shape[1]] = own
    headings = [f"{place}: {name}" for place, each in enumerate(columns, 1) for name, _ in each.expanded()]
    return files | matrix_file("kernels.csv", ["block", *headings], matrix)
