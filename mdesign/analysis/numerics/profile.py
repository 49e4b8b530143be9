"""A model of two arms, fitted with their log ratio held fixed."""

import math

import numpy as np

from mdesign.analysis.numerics.likelihoods import FAR, FIT_NOISE, Fit, Likelihood
from mdesign.analysis.numerics.regression import Regression

NEAR = 1.0
"""A fit starts from the one before, if their effects are this close."""


class Profile:
    def __init__(
        self, model: Likelihood, regression: Regression, treated: np.ndarray, weights: np.ndarray
    ) -> None:
        """Store the model. `treated` and `weights` have a value for each row."""
        self.model = model
        self.regression = regression
        self.treated = 1.0 * treated
        self.information_scale = float(weights @ treated) * float(weights @ ~treated) / weights.sum()
        self._last: tuple[float, np.ndarray] | None = None

    def fit(self, effect: float) -> Fit:
        if self._last and abs(effect - self._last[0]) < NEAR:
            start = self._last[1] + (effect - self._last[0]) * self.treated
        else:
            start = effect * self.treated - max(effect, 0.0)
        fit = self.regression.fit(self.model, start)
        self._last = effect, fit.predictor
        return fit

    def estimate(self) -> float | None:
        """Return the log ratio at which the arms' residuals agree.

        It is infinite if they never do, and None if they always do.
        """
        from scipy.optimize import brentq

        def gap(effect: float) -> float:
            return float(self.fit(effect).score @ self.treated) / self.information_scale

        def bound(side: int) -> float | None:
            return next((side * reach for reach in (2.0, FAR) if side * gap(side * reach) < -FIT_NOISE), None)

        floor = bound(-1)
        ceiling = bound(1)
        if floor is None:
            return None if ceiling is None else -math.inf
        if ceiling is None:
            return math.inf
        return float(brentq(gap, floor, ceiling, xtol=1e-12)) if abs(gap(0)) > 1e-14 else 0.0
