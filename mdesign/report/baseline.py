"""The baseline table by arm."""

from typing import Any

import numpy as np

from mdesign.model.units import Units

COLUMNS = (
    "covariate",
    "level",
    "treatment_n",
    "treatment_mean",
    "treatment_sd",
    "control_n",
    "control_mean",
    "control_sd",
    "standardized_difference",
)


def baseline_rows(units: Units, treated: np.ndarray) -> list[dict[str, Any]]:
    rows = []
    for column in units.columns:
        if column.levels is None:
            rows.append(_row(column.name, None, column.values, treated))
        elif (
            column.name in units.covariate_names or len(column.levels) <= 20
        ):  # not every pair of a paired trial
            rows += [
                _row(column.name, level, 1.0 * (column.values == k), treated)
                for k, level in enumerate(column.levels)
            ]
    return rows


def _row(name: str, level: str | None, values: np.ndarray, treated: np.ndarray) -> dict[str, Any]:
    """For a number, n counts known values. For a level, n counts its units and the mean is its share."""
    row: dict[str, Any] = {**dict.fromkeys(COLUMNS), "covariate": name, "level": level}
    known = ~np.isnan(values)
    for arm, own in (("treatment", values[known & treated]), ("control", values[known & ~treated])):
        row[f"{arm}_n"] = int(own.sum()) if level else len(own)
        row[f"{arm}_mean"] = float(own.mean()) if len(own) else None
        row[f"{arm}_sd"] = float(own.std(ddof=1)) if len(own) > 1 and not level else None
    if np.ptp(values[known]) and None not in (row["treatment_mean"], row["control_mean"]):
        row["standardized_difference"] = (row["treatment_mean"] - row["control_mean"]) / float(
            values[known].std(ddof=1)
        )
    return row
