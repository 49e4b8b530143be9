"""From measured rows to one number for each unit: cluster means, of residuals if there is an adjustment."""

from dataclasses import dataclass

import numpy as np

from mdesign.errors import InputError
from mdesign.inference.regression import Regression
from mdesign.model.measured import Measured


@dataclass(frozen=True, eq=False)
class Response:
    """Under a constant effect, `values - effect * shift` is the same whatever was assigned.

    Both are centred over the units that are `present`, and zero elsewhere. `noise` is the rounding
    error that the values may carry.
    """

    values: np.ndarray
    shift: np.ndarray
    weights: np.ndarray
    """How much each unit counts; 0 if it has no outcome."""
    noise: float

    @property
    def present(self) -> np.ndarray:
        return self.weights > 0

    def under(self, effects: np.ndarray) -> np.ndarray:
        """(n, effects): the outcomes with each effect taken out."""
        return self.values[:, None] - self.shift[:, None] * effects

    def tolerance(self, effects: np.ndarray) -> np.ndarray:
        """Differences below this are ties."""
        return self.noise + 1e-12 * np.abs(effects)


def build_response(measured: Measured, treated: np.ndarray, logistic: bool) -> Response:
    unit, outcome, baseline = measured.unit, measured.values, measured.baseline
    present = np.bincount(unit, minlength=len(treated)) > 0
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
        means = measured.unit_means(column, len(treated))
        return np.where(present, means - means[present].mean(), 0)

    return Response(unit_means(values), unit_means(shift), 1.0 * present, float(noise))
