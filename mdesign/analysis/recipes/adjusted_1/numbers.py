"""The average effect on a number, from each unit's residual from a fit to the other units.

The method is this project's own. docs/method.md sets it out, under "The adjusted analysis".
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.means import LinearContrast
from mdesign.analysis.inference.interval import Interval, acceptance, accepted_hull
from mdesign.analysis.inference.regressions import ArmRegression
from mdesign.analysis.inference.response import Response, UnderNull
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.welch import arm_weights, welch_parts
from mdesign.analysis.numerics.left_out import LeftOutFit
from mdesign.analysis.numerics.regression import count_slopes
from mdesign.analysis.recipes.adjusted_1.analysis import AdjustedAnalysis
from mdesign.analysis.recipes.adjusted_1.columns import less_slopes_within, unit_columns
from mdesign.analysis.recipes.adjusted_1.statistic import Adjusted, ResidualScorer
from mdesign.analysis.recipes.classical.numbers import NumberAnalysis
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.analysis.results import Shrunk
from mdesign.model.distribution import Distribution

STEPS = np.array([1.5, 2, 2.5, 4, 10, 1e2, 1e5])
"""The effects that are tried first, in standard errors. An interval that reaches the last is unbounded."""
MAX_REFITS = 50
SEVERAL_UNITS = 20
"""Among fewer, one unit often stands out by chance."""


class Solved(NamedTuple):
    """The effects at which the arms' mean residuals agree."""

    effects: np.ndarray
    """Each arm's effect against the control."""
    residuals: np.ndarray
    """Each unit's residual, with those effects taken out."""
    shifts: np.ndarray
    """(units, arms less one): what the same fit leaves of being in each of those arms."""


class LeftOutScorer(ResidualScorer):
    def __init__(self, blinded: Blinded, arm_weights: np.ndarray) -> None:
        super().__init__(blinded, arm_weights)
        self.fit = LeftOutFit(unit_columns(blinded.measured, blinded.n), int(self.present.sum()))

    def of_design(self, residuals: np.ndarray) -> np.ndarray:
        """Return the residuals as (units, outcomes), with a row of zeros for a unit that has no outcome."""
        columns = np.zeros((self.design.n, len(residuals)))
        columns[self.present] = residuals.T
        return strata.centred(self.blinded, columns)

    def residuals(self, outcomes: UnderNull) -> np.ndarray:
        return self.of_design(self.fit.residuals(outcomes.columns[self.present].T))

    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        return self.welch_scores(outcomes)


class LeftOut(Adjusted):
    """The statistic of the left-out residuals.

    The fit, without the arms, is redone for each null, so any constant effect is tested exactly.
    """

    interval_assumes = (
        "The estimate is the average effect. The interval holds the effects that the same test does not "
        "reject: it is exact if the effect is the same for every unit, and approximate if it varies."
    )

    def __init__(self, case: Case, response: Response) -> None:
        super().__init__(case, response)
        measured = case.measured
        self.units = np.flatnonzero(self.response.present)
        self.weights = arm_weights(case)
        doses = measured.dose
        if doses is None:
            doses = 1.0 * (case.row_arm[:, None] == np.arange(1, len(case.arms)))
        rows = less_slopes_within(
            measured, np.column_stack([measured.values - np.median(measured.values), doses])
        )
        means = strata.centred(case, np.column_stack([measured.unit_means(each, case.n) for each in rows.T]))
        self.values = means[self.units, 0]
        self.doses = means[self.units, 1:].T

    @cached_property
    def scorer(self) -> LeftOutScorer:
        return LeftOutScorer(self.case.blinded, self.weights)

    def under_null(self, effects: np.ndarray) -> UnderNull:
        columns = np.zeros((self.case.n, len(effects)))
        columns[self.units] = self.values[:, None] - self.doses.sum(axis=0)[:, None] * effects
        return UnderNull(columns, self.response.tolerance(effects))

    @cached_property
    def against_control(self) -> np.ndarray:
        """Return the units' coefficients in each arm's mean less the control's, as (arms less one, units)."""
        inside = self.weights * (self.trial.observed == np.arange(len(self.weights))[:, None])
        means = inside / np.maximum(inside.sum(axis=1, keepdims=True), 1e-300)
        return np.asarray(means[1:] - means[0])

    @cached_property
    def solved(self) -> Solved | None:
        """Return the effects at which the arms' mean residuals agree, or None if the fit absorbs an arm.

        Each round fits with the last round's effects taken out.
        """
        both = np.vstack([self.values, self.doses])
        left = self.scorer.of_design(both - both.mean(axis=1, keepdims=True))
        last = np.full(len(self.doses), np.inf)
        for _ in range(MAX_REFITS):
            gaps = self.against_control @ left
            effects = np.linalg.lstsq(gaps[:, 1:], gaps[:, 0], rcond=1e-9)[0]
            residuals = left[:, 0] - left[:, 1:] @ effects
            if np.abs(effects - last).max() <= 1e-9 * np.abs(residuals).max() + self.response.noise:
                break
            last = effects
            residuals_of_both = self.scorer.fit.residuals(both, chosen_by=self.values - effects @ self.doses)
            left = self.scorer.of_design(residuals_of_both)
        arms = np.isin(np.arange(1, len(self.weights)), self.case.row_arm)
        if np.linalg.svd(gaps[arms][:, 1:][:, arms], compute_uv=False).min() <= 1e-7:
            return None
        return Solved(
            np.where(np.abs(effects) > 10 * self.response.noise, effects, 0.0), residuals, left[:, 1:]
        )

    def notes(self) -> Iterator[str]:
        if self.solved and len(self.units) >= SEVERAL_UNITS:
            squares = np.square(self.solved.residuals * self.response.weights)
            if squares.max() > squares.sum() / 2 > 1e6 * self.response.noise**2:
                yield (
                    "One unit holds over half of what the fit leaves unexplained in "
                    f"'{self.case.measured.name}', so it sways the estimate, which may be far from a "
                    "regression's. Check its values."
                )

    def estimate(self) -> float | None:
        return float(self.solved.effects[0]) if self.solved else None

    @cached_property
    def _error(self) -> float:
        """Return Welch's error of the residuals' difference, over the rate at which an effect moves it."""
        assert self.solved
        design = self.trial.distribution
        drawn = self.trial.drawn
        if self.case.is_complete_given(self.adjusted_for):
            design = Distribution(design.n, design.rows[[drawn]], np.ones(1, int))
            drawn = 0
        differences, variances = welch_parts(design, self.weights, self.solved.residuals[:, None])
        variance = float(variances[drawn, 0])
        if len(differences) > 1 and variance > 0:
            # The design may balance what the fit has left, or may not.
            variance *= float(
                design.tickets @ np.square(differences[:, 0]) / (design.tickets @ variances[:, 0])
            )
        slope = abs(self.against_control[0] @ self.solved.shifts[:, 0])
        if (reach := 2 * np.sqrt(variance) / slope) > 1e3 * self.response.noise:
            # In a small trial the fit itself follows the effect that is tried, which flattens that slope.
            either_side = self.under_null(self.solved.effects[0] + np.array([-reach, reach]))
            below, above = self.against_control[0] @ self.scorer.residuals(either_side)
            slope = (below - above) / (2 * reach) if below > above else slope
        return float(np.sqrt(variance) / slope)

    def standard_error(self, centre: float) -> float | None:
        return self._error if self.solved else None

    def interval(self, centre: float, alpha: float) -> Interval:
        accepts = acceptance(self.trial, self.scores, alpha, cells=1e6)
        error = self.standard_error(centre) or self.response.spread
        step = max(error, 1e3 * float(self.response.tolerance(np.array(centre))))
        grid = centre + step * np.concatenate([-STEPS, [0], STEPS])
        return accepted_hull(accepts, grid, points=11, rounds=3) or (centre, centre)


class AdjustedNumber(AdjustedAnalysis, NumberAnalysis):
    statistic: LeftOut
    model = "learned"

    def __init__(self, case: Case, statistic: type[Statistic]) -> None:
        super().__init__(case, LeftOut)

    def response(self) -> Response:
        return self.case.unadjusted_response()

    @cached_property
    def pooled_regression(self) -> ArmRegression:
        """Return the regression on the arms alone, since the residuals have been adjusted already."""
        return ArmRegression(self.case.blinded, np.zeros((self.case.n, 0)))

    def linear_contrast(self, weights: np.ndarray) -> LinearContrast:
        if (solved := self.statistic.solved) is None:
            raise self.case.not_estimable()
        regressor = weights / (weights @ weights)
        column = solved.shifts @ (regressor[1:] - regressor[0])
        return LinearContrast(
            estimate=float(weights[1:] @ solved.effects),
            residuals=solved.residuals,
            column=column,
            explained=np.zeros(self.case.n),
            freedom_left=float(weights[1:] @ self.statistic.against_control @ column),
        )

    @property
    def estimator(self) -> str | None:
        return "left-out residuals" if self.measured.baseline else None

    @property
    def shrunk(self) -> Shrunk | None:
        statistic = self.statistic
        if statistic.solved is None or not np.ptp(self.measured.values):
            return None
        slopes = count_slopes(unit_columns(self.measured, self.case.n), len(statistic.units))
        used = statistic.scorer.fit.slopes_used(statistic.values - statistic.solved.effects @ statistic.doses)
        return Shrunk(slopes, used) if used < slopes - 0.5 else None
