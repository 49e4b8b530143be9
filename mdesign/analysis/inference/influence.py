"""Each unit's influence on an estimate, from which its variance follows without a model for the clusters.

The variance is the HC2 sandwich of MacKinnon and White (1985).
"""

from dataclasses import dataclass, replace

import numpy as np

from mdesign.analysis.numerics.regression import Regression
from mdesign.model.measured import Measured
from mdesign.model.units import Column

TREATED_LESS_CONTROL = np.array([-1.0, 1])


def hc2_divisor(leverage: np.ndarray) -> np.ndarray:
    """Return HC2's divisor, which is 1 less the leverage.

    A unit that the fit passes through has no residual. Its divisor is infinite, so it adds no variance.
    """
    return np.where(leverage < 1 - 1e-5, 1 - leverage, np.inf)


@dataclass(frozen=True, eq=False)
class Influence:
    """Each array has a value for every unit of the design."""

    values: np.ndarray
    """They add up to about the estimate's error, and their squares to its HC2 variance."""
    shares: np.ndarray
    """The coefficient of each unit's mean outcome in the estimate."""
    freedom: np.ndarray | None = None
    """Each arm's degrees of freedom, where slopes of its own have used some."""
    among_units: float = 0.0
    """The variance that comes of which units were enrolled, where a model gives each its own effect."""

    @classmethod
    def of_fit(
        cls,
        regression: Regression,
        unit: np.ndarray,
        n: int,
        column: np.ndarray,
        row_information: np.ndarray,
        scores: np.ndarray,
        information: float,
    ) -> "Influence":
        """Return the units' influence on the coefficient of `column`.

        `column` is what the regression's columns leave of a regressor. `scores` are the rows' terms in that
        coefficient's estimating equation.
        """
        information = information + 1e-300
        mass = np.bincount(unit, row_information, n) + 1e-300
        shares = np.bincount(unit, row_information * column, n) / information
        leverage = regression.unit_leverage(unit, n, row_information) + np.square(shares) * information / mass
        return cls(np.bincount(unit, scores, n) / information / np.sqrt(hc2_divisor(leverage)), shares)

    @property
    def variance(self) -> float:
        return float(self.values @ self.values) + self.among_units

    def degrees_of_freedom(self, arm: np.ndarray) -> float:
        """Return the variance's degrees of freedom by Satterthwaite (1946), given each unit's arm.

        An arm counts as fewer units if they weigh unequally.
        """
        variances, squares, fourths = (
            np.bincount(arm, v) for v in (self.values**2, self.shares**2, self.shares**4)
        )
        freedom = np.maximum(np.square(squares) / (fourths + 1e-300) - 1, 1)
        freedom = freedom if self.freedom is None else self.freedom
        if self.variance < 1e-100:
            return float(freedom.sum())
        return float(1 / (np.square(variances / self.variance) / freedom).sum())


class ContrastFit:
    """The weighted least-squares fit of an outcome on the arms and its baseline columns, for one contrast."""

    def __init__(self, measured: Measured, observed: np.ndarray, weights: np.ndarray) -> None:
        self.unit = measured.unit
        self.n = len(observed)
        arm = observed[self.unit]
        self.weights = measured.row_weights(self.n)
        # The contrasts that are orthogonal to this one are adjusted for, like baseline columns.
        others = np.linalg.svd(np.array([weights, np.ones(len(weights))]))[2][2:]
        self.regression = Regression(
            [*measured.baseline, *(Column("other arms", each[arm]) for each in others)], len(arm)
        )
        regressor = (weights / (weights @ weights))[arm]
        self.column, self.values = (
            self.regression.residuals(each, self.weights)
            for each in (regressor, measured.values - np.median(measured.values))
        )
        """The contrast's regressor and the outcome, less what the other columns explain."""
        self.information = float(self.weights @ np.square(self.column))
        is_left = self.information > 1e-10 * (self.weights @ np.square(regressor))
        self.is_estimable = is_left and self.regression.rank + 1 < len(arm)
        self.estimate = float(self.weights @ (self.column * self.values)) / (self.information + 1e-300)

    def influence(self) -> Influence:
        scores = self.weights * self.column * (self.values - self.estimate * self.column)
        return Influence.of_fit(
            self.regression, self.unit, self.n, self.column, self.weights, scores, self.information
        )


def by_unit(measured: Measured, n: int) -> Measured:
    """Return the outcome with one row for each unit that has any, which holds the unit's means."""
    units = np.unique(measured.unit)
    if len(units) == len(measured.unit):
        return measured
    baseline = [Column("mean", each[units]) for each in measured.baseline_means(n).T]
    return replace(
        measured,
        unit=units,
        values=measured.unit_means(measured.values, n)[units],
        baseline=baseline,
        row_sizes=None,
    )
