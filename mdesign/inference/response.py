"""From measured rows to one number for each unit: cluster means, of residuals if there is an adjustment."""

from dataclasses import dataclass

import numpy as np

from mdesign.errors import InputError
from mdesign.inference.regression import Regression
from mdesign.model.units import Column


@dataclass(frozen=True, eq=False)
class Response:
    """Under a constant effect, `values - effect * shift` is the same whatever was assigned.

    Both are centred over the units that are `present`, and zero elsewhere. `noise` is the rounding
    error that the values may carry.
    """

    values: np.ndarray
    shift: np.ndarray
    present: np.ndarray
    noise: float

    def under(self, effects: np.ndarray) -> np.ndarray:
        """(n, effects): the outcomes with each effect taken out."""
        return self.values[:, None] - self.shift[:, None] * effects

    def tolerance(self, effects: np.ndarray) -> np.ndarray:
        """Differences below this are ties."""
        return self.noise + 1e-12 * np.abs(effects)


def build_response(
    unit: np.ndarray, outcome: np.ndarray, treated: np.ndarray, baseline: list[Column], logistic: bool
) -> Response:
    """`unit` and `outcome` and each `baseline` column have an entry for each measured row."""
    rows = np.bincount(unit, minlength=len(treated))
    present = rows > 0
    values, shift = outcome - np.median(outcome), treated[unit].astype(float)
    noise = 1e-12 * np.abs(values).max() + 1e-15 * np.abs(outcome).max()
    if logistic and not np.isin(outcome, (0, 1)).all():
        raise InputError(
            "Logistic adjustment needs an outcome of 0 and 1, or no and yes. Use --adjust-model linear."
        )
    if baseline:
        # The fit leaves the arms out, so it is the same for every assignment under the null.
        fit = Regression(baseline, len(unit))
        values = fit.logistic_residuals(outcome) if logistic else fit.residuals(values)
        shift, noise = fit.residuals(shift), 1e-9 if logistic else 10 * noise

    def unit_means(column: np.ndarray) -> np.ndarray:
        # Sorting fixes the order of the sums, so the order of a file's rows changes nothing.
        order = np.argsort(column, kind="stable")
        means = np.bincount(unit[order], column[order], len(treated)) / np.maximum(rows, 1)
        return np.where(present, means - means[present].mean(), 0)

    return Response(unit_means(values), unit_means(shift), present, float(noise))
