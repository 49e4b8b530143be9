"""A randomization test of one contrast of means among several arms.

Holding the other arms' units fixed would leave only a few assignments of a stored pool. So their effects are
estimated and taken out, which makes the test approximate. Each assignment's contrast is divided by a standard
error from its own arms alone, and put on the normal scale, so that an arm with another spread does no harm.
"""

from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.design_effect import contrast_variances
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.influence import ContrastFit, by_unit
from mdesign.analysis.inference.interval import Interval, accepted_hull
from mdesign.analysis.inference.sums import arm_sums
from mdesign.model.scores import leading_directions, standardized
from mdesign.model.units import expand

UNITS_FOR_EACH_SLOPE = 3
FEW_UNITS = 10
"""An arm with fewer shows its spread so poorly that a null must be rejected by Welch's t test as well."""
TIE = 1e-6
STEPS = np.array([1, 2, 3, 6, 20, 1e3, 1e5])
"""The gaps that are tried first, in standard errors. An interval that reaches the last is unbounded."""


def _explained(case: Case, residuals: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the part of the units' residuals that the design's covariates explain.

    The second result is the share of the residuals' degrees of freedom that all the slopes leave.
    """
    weights = case.unit_weights
    units = np.count_nonzero(weights)
    root = np.sqrt(weights)[:, None]
    fitted = np.hstack(
        [np.eye(len(case.arms))[case.trial.observed], standardized(case.measured.baseline_means(case.n))]
    )
    beside = leading_directions(root * fitted, root[:, :0], case.n)
    room = (units - beside.shape[1]) // UNITS_FOR_EACH_SLOPE
    basis = leading_directions(root * standardized(expand(case.covariates, case.n)[1]), beside, room)
    explained = basis @ (basis.T @ (root[:, 0] * residuals)) / np.where(weights > 0, root[:, 0], np.inf)
    return explained, (units - beside.shape[1] - basis.shape[1]) / (units - len(case.arms))


def fit_of_unit_means(case: Case, weights: np.ndarray) -> ContrastFit:
    fit = ContrastFit(by_unit(case.measured, case.n), case.trial.observed, weights)
    if not fit.is_estimable:
        raise case.not_estimable()
    return fit


class LinearContrast(NamedTuple):
    """A contrast's fit, with a value for each unit of the design."""

    estimate: float
    residuals: np.ndarray
    column: np.ndarray
    """What the fit leaves of the contrast's regressor."""
    explained: np.ndarray
    """The part of the residuals that the design's covariates explain."""
    freedom_left: float

    @classmethod
    def by_regression(cls, case: Case, weights: np.ndarray) -> "LinearContrast":
        fit = fit_of_unit_means(case, weights)
        residuals, column = np.zeros((2, case.n))
        residuals[fit.unit] = fit.values - fit.estimate * fit.column
        column[fit.unit] = fit.column
        return cls(fit.estimate, residuals, column, *_explained(case, residuals))


class MeanContrast(Effect):
    """A contrast of means among several arms, tested over the design.

    A gap is the estimate less the effect that is tested. With that effect taken out, the outcomes are
    `residuals + gap * column`: an assignment's contrast is a line in the gap, and its variance a parabola.
    """

    estimate: float

    def __init__(self, case: Case, weights: np.ndarray, fit: LinearContrast) -> None:
        rounding = case.unadjusted_response().noise
        self.trial = case.trial
        self.estimate = fit.estimate if abs(fit.estimate) > rounding else 0.0
        self.freedom_left = fit.freedom_left
        counts = case.unit_weights
        # What the covariates explain varies only as far as the design leaves them unbalanced.
        imbalance = contrast_variances(case, weights, (counts * fit.explained)[:, None])[0][0]
        self.known_variance = imbalance + (1e3 * rounding) ** 2 + 1e-24 * self.estimate**2 + 1e-200
        self._sum_over_arms(weights, counts, fit.residuals, fit.column, fit.residuals - fit.explained)
        self.has_few_units = np.bincount(case.trial.observed, counts > 0)[weights != 0].min() < FEW_UNITS

    def _sum_over_arms(
        self,
        weights: np.ndarray,
        counts: np.ndarray,
        residuals: np.ndarray,
        column: np.ndarray,
        noise: np.ndarray,
    ) -> None:
        """Store each assignment's contrast and variance. `noise` is what the covariates leave unexplained."""
        arms = np.flatnonzero(weights)
        ones = np.ones(len(counts))
        terms = counts * np.array([ones, residuals, column, noise])
        squares = counts**2 * np.array([ones, noise, column, noise**2, noise * column, column**2])
        sums = arm_sums(self.trial.distribution, np.vstack([terms, squares]).T, arms=arms).T
        size = np.where(sums[0] > 1e-9, sums[0], np.inf)
        of_residuals, of_column, of_noise = sums[1:4] / size
        # These count each unit by the square of its share of its arm, so `mass` is 1 / the effective size.
        mass, by_noise, by_column, *products = sums[4:] / size**2
        self.level = weights[arms] @ of_residuals
        self.slope = weights[arms] @ of_column
        within = np.array(
            [
                products[0] - 2 * of_noise * by_noise + of_noise**2 * mass,
                2 * (products[1] - of_noise * by_column - of_column * by_noise + of_noise * of_column * mass),
                products[2] - 2 * of_column * by_column + of_column**2 * mass,
            ]
        )
        # An arm of one unit adds no variance.
        self.variances = within * weights[arms, None] ** 2 / np.where(mass < 1 - 1e-9, 1 - mass, np.inf)
        """Each arm's variance as a parabola in the gap: (powers of the gap, arms, assignments)."""
        self.inverse_freedoms = np.minimum(mass / np.maximum(1 - mass, 1e-9), 1)
        """The inverse of each arm's degrees of freedom."""

    def _deviates(self, gap: float) -> np.ndarray:
        """Return each assignment's Welch's t, put on the normal scale by the formula of Wallace (1959)."""
        constant, linear, square = self.variances
        parts = np.maximum(constant + gap * (linear + gap * square), 0)
        variance = parts.sum(axis=0) + self.known_variance
        inverse_freedom = (np.square(parts / variance) * self.inverse_freedoms).sum(axis=0) + 1e-9
        contrast = self.level + gap * self.slope
        return np.sign(contrast) * np.sqrt(
            (1 / inverse_freedom - 0.5) * np.log1p(inverse_freedom * contrast**2 / variance)
        )

    def under_null(self, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the contrast and its variance, as (assignments, effects), with each effect taken out."""
        gaps = self.estimate - effects
        variances = self.variances.sum(axis=1).T @ gaps ** np.arange(3)[:, None]
        return self.level[:, None] + self.slope[:, None] * gaps, variances.clip(0) + self.known_variance

    def _welch_p_value(self, gap: float) -> float:
        from scipy.special import stdtr

        drawn = self.trial.drawn
        parts = self.variances[0, :, drawn].clip(0) / self.freedom_left
        variance = parts.sum() + self.known_variance
        inverse_freedom = np.square(parts / variance) @ self.inverse_freedoms[:, drawn] + 1e-9
        t = self.trial.extremity_of_contrast(gap * np.sqrt(max(self.slope[drawn], 0) / variance))
        return float(stdtr(1 / inverse_freedom, -t)) * self.trial.sides

    def _tickets(self, gap: float) -> int:
        design = self.trial.distribution
        extremity = self.trial.extremity_of_contrast(self._deviates(gap))
        tickets = int(design.tickets @ (extremity >= extremity[self.trial.drawn] - TIE))
        return max(tickets, int(self._welch_p_value(gap) * design.total)) if self.has_few_units else tickets

    def standard_error(self) -> float:
        drawn = self.trial.drawn
        variance = self.variances[0, :, drawn].clip(0).sum() / self.freedom_left + self.known_variance
        return float(np.sqrt(variance / max(self.slope[drawn], 1e-12)))

    def p_value(self, null: float) -> float:
        return self._tickets(self.estimate - null) / self.trial.distribution.total

    def interval(self, alpha: float) -> Interval:
        def accepts(gaps: np.ndarray) -> np.ndarray:
            return np.array([self._tickets(gap) for gap in gaps]) >= self.trial.tickets_to_accept(alpha)

        error = np.sqrt(self.variances[0, :, self.trial.drawn].sum().clip(0) + self.known_variance)
        grid = error * np.concatenate([-STEPS, [0], STEPS])
        least, most = accepted_hull(accepts, grid, points=1, rounds=18) or (0.0, 0.0)
        return self.estimate - most, self.estimate - least
