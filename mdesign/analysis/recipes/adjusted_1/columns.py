"""The baseline columns that an adjusted analysis uses, by row and by unit."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.numerics.regression import MAX_DENSE_CELLS, Regression, dense_width
from mdesign.errors import listing
from mdesign.model.measured import Measured
from mdesign.model.scores import standardized
from mdesign.model.units import Column, expand, folded

ROWS_FOR_EACH_SLOPE = 10
"""With fewer to spare inside the clusters, the slopes there are mostly noise."""


def with_columns(case: Case) -> Case:
    """Return the case with its adjusting columns, in an order that no option's spelling changes."""
    columns = [column for column in case.baseline_or_covariates if column.name != strata.COLUMN]
    columns.sort(key=lambda column: folded(column.name))
    needs_strata = case.ratios_differ or len(columns) < len(case.measured.baseline)
    if needs_strata and not any(_tells_strata_apart(case, column) for column in columns):
        columns.append(strata.as_column(case))
    return case.with_measured(baseline=columns)


def _tells_strata_apart(case: Case, column: Column) -> bool:
    pairs = set(zip(column.values.tolist(), case.stratum[case.measured.unit].tolist(), strict=True))
    return bool(column.levels) and len(pairs) == len(np.unique(column.values))


def adjusted_for(case: Case) -> list[str]:
    """Return the names of the adjusting columns, but for any that is the same in every row."""
    return [column.name for column in case.measured.baseline if len(np.unique(column.values)) > 1]


def gap_notes(case: Case) -> Iterator[str]:
    gaps = [
        f"{column.name} ({count:,})" for column in case.measured.baseline if (count := column.missing.sum())
    ]
    if gaps:
        yield (
            f"Baseline values are missing in {listing(gaps)}. For '{case.measured.name}', each is filled "
            "with its column's mean and flagged, or is a label of its own, so no row is lost for it."
        )


def check_estimable(case: Case) -> None:
    """Raise if the columns in --adjust tell an arm from the rest, though they have units to spare."""
    if not case.plan.adjust or dense_width(case.measured.baseline) > case.units_with_outcome / 2:
        return
    regression = Regression(case.measured.baseline, len(case.row_arm))
    for arm in np.unique(case.row_arm):
        left = regression.residuals(1.0 * (case.row_arm == arm))
        if left @ left < 1e-7:
            raise case.not_estimable()


def unit_columns(measured: Measured, n: int) -> list[Column]:
    """Return a value for each unit that has an outcome. A column of people gives its clusters' means."""
    units, first = np.unique(measured.unit, return_index=True)
    columns = []
    for column in measured.baseline:
        if measured.varies_within_units(column):
            columns += [Column(name, measured.unit_means(each, n)[units]) for name, each in column.expanded()]
        else:
            columns.append(column.take(first))
    return columns


def slopes_within(measured: Measured) -> list[Column]:
    """Return people's own columns, if the clusters have people enough to show their slopes."""
    unit = measured.unit
    spare = len(unit) - len(np.unique(unit))
    of_people = [column for column in measured.baseline if spare and measured.varies_within_units(column)]
    if len(unit) * dense_width(of_people) > 10 * MAX_DENSE_CELLS:
        of_people = [column for column in of_people if not column.levels]
    return of_people if spare >= ROWS_FOR_EACH_SLOPE * dense_width(of_people) else []


def less_slopes_within(measured: Measured, values: np.ndarray) -> np.ndarray:
    """Return (rows, outcomes) less what people's own columns explain, by the slopes within the clusters.

    A cluster's arm is the same in all its rows, so it cannot move those slopes.
    """
    unit = measured.unit
    if not (of_people := slopes_within(measured)):
        return values
    columns = standardized(expand(of_people, len(unit))[1])
    sums = np.zeros((unit.max() + 1, columns.shape[1]))
    np.add.at(sums, unit, columns)
    within = columns - sums[unit] / np.bincount(unit)[unit, None]
    # The ridge holds back a slope that the clusters hardly show, and that their means would magnify.
    slopes = np.linalg.solve(within.T @ within + np.eye(columns.shape[1]), within.T @ values)
    return np.asarray(values - columns @ slopes)
