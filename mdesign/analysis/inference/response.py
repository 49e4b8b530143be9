"""From measured rows to one number for each unit: cluster means, of residuals if there is an adjustment."""

from dataclasses import dataclass

import numpy as np

from mdesign.analysis.numerics.likelihoods import FIT_NOISE, YesOrNo
from mdesign.analysis.numerics.regression import Regression
from mdesign.model.measured import Measured


@dataclass(frozen=True, eq=False)
class UnderNull:
    """The units' outcomes as they would be in any arm, under each of some nulls. They hold no arms."""

    columns: np.ndarray
    """(units, nulls), with 0 for a unit that has no outcome."""
    tolerance: np.ndarray
    """For each null, the difference below which two values tie."""
    few_events: tuple[int, float] | None = None
    expected: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Response:
    """One number for each unit, which the test compares between the arms.

    Under a constant effect, `values - effect * shift` is the same whatever was assigned. Both are centred
    over the units that are `present`, and zero elsewhere. `noise` is the rounding error that the values may
    carry.
    """

    values: np.ndarray
    shift: np.ndarray
    weights: np.ndarray
    """How much each unit counts; 0 if it has no outcome."""
    noise: float
    few_events: tuple[int, float] | None = None
    """Where events are very few: their number, and what one of them adds to an arm's weighted total."""
    expected: np.ndarray | None = None
    """Where the values are events less those expected, of independent units: those expected."""

    @classmethod
    def of_rows(
        cls, measured: Measured, n: int, values: np.ndarray, shift: np.ndarray, noise: float
    ) -> "Response":
        weights = measured.unit_weights(n)
        present = weights > 0

        def centred(column: np.ndarray) -> np.ndarray:
            means = measured.unit_means(column, n)
            return np.where(present, means - np.average(means[present], weights=weights[present]), 0)

        return cls(centred(values), centred(shift), weights, float(noise))

    @property
    def present(self) -> np.ndarray:
        return self.weights > 0

    @property
    def spread(self) -> float:
        """Return the values' range, or 1 if they have none, as a scale for a search."""
        return float(np.ptp(self.values)) or 1.0

    def under(self, effects: np.ndarray) -> np.ndarray:
        """Return the outcomes with each effect taken out, as (n, effects)."""
        return self.values[:, None] - self.shift[:, None] * effects

    def under_null(self, effects: np.ndarray) -> UnderNull:
        return UnderNull(self.under(effects), self.tolerance(effects), self.few_events, self.expected)

    def tolerance(self, effects: np.ndarray) -> np.ndarray:
        """Return, for each effect, the difference below which two values tie."""
        return self.noise + 1e-12 * np.abs(effects)


def build_response(measured: Measured, treated: np.ndarray, logistic: bool) -> Response:
    unit = measured.unit
    outcome = measured.values
    baseline = measured.baseline
    values = outcome - np.median(outcome)
    shift = treated[unit].astype(float) if measured.dose is None else measured.dose
    noise = 1e-12 * np.abs(values).max() + 1e-15 * np.abs(outcome).max()
    if baseline:
        # The fit leaves the arms out, so it is the same for every assignment under the null.
        regression = Regression(baseline, len(unit))
        weights = None if measured.sizes is None else measured.row_weights(len(treated))
        if logistic:
            model = YesOrNo(outcome, np.ones(len(unit)) if weights is None else weights, logistic=True)
            values = regression.fit(model, np.zeros(len(unit))).residuals
            noise = FIT_NOISE
        else:
            values = regression.residuals(values, weights)
            noise = 10 * noise
        shift = regression.residuals(shift, weights)
    return Response.of_rows(measured, len(treated), values, shift, noise)
