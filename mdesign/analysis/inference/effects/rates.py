"""The ratio of two arms' hazards or rates, in a model whose variance is checked against the units' own."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.design_effect import design_effect
from mdesign.analysis.inference.effects.approximate import ApproximateEffect
from mdesign.analysis.inference.effects.few_events import Reference
from mdesign.analysis.inference.influence import Influence
from mdesign.analysis.numerics.likelihoods import FAR, Fit, Likelihood
from mdesign.analysis.numerics.profile import Profile
from mdesign.analysis.numerics.regression import Regression


class RateModel(Likelihood, Protocol):
    events: np.ndarray
    is_stratified: bool
    may_be_overdispersed: bool

    def score_terms(self, fit: Fit, column: np.ndarray) -> np.ndarray:
        """Return each row's term in the score of this column's coefficient."""


class EventRatio(ApproximateEffect):
    """A ratio of hazards or rates, from a likelihood."""

    events: int
    factor: float
    """The factor on the model's own variance."""

    @property
    def subgroup_freedom(self) -> float:
        """Return the degrees of freedom in a sum over subgroups: at most one for every two events, or 1.

        A small level's estimate is skewed, and a sum of several such squares has a long tail.
        """
        return min(self.freedom, max(self.events / 2, 1))

    def _milder_deviate(self, score: float, lost_likelihood: float) -> float:
        """Return the score statistic or the likelihood ratio's signed root, whichever is nearer 0.

        With few events, each is too bold on one side.
        """
        root = math.sqrt(2 * max(lost_likelihood, 0))
        return math.copysign(min(abs(score), root), score) / math.sqrt(self.factor)


class RateRatio(EventRatio):
    """The textbook ratio, in which rows weigh as the estimand says."""

    def __init__(
        self,
        case: Case,
        weights: np.ndarray,
        model_for: Callable[[Case, np.ndarray], RateModel],
        exact_p_value: float | None,
    ) -> None:
        """Fit the ratio to `case`, which has the rows of the two arms alone.

        `model_for` makes the model from that case and the rows' weights.
        """
        measured = case.measured
        rows = case.effective_weights
        model = model_for(case, rows)
        self.regression = Regression(measured.baseline, len(rows))
        self.profile = Profile(model, self.regression, weights[case.row_arm] > 0, rows)
        centre = self.profile.estimate() if model.events.any() else None
        self.least_loss = self.profile.fit(float(np.clip(centre or 0, -2 * FAR, 2 * FAR))).loss
        fit = self.profile.fit(centre if centre and math.isfinite(centre) else 0.0)
        column, information = self._regressor(fit)
        self.information = information
        influence = Influence.of_fit(
            self.regression,
            measured.unit,
            case.n,
            column,
            fit.information,
            model.score_terms(fit, column),
            information,
        )
        ratio = influence.variance * information if case.has_clusters or model.may_be_overdispersed else None
        self.events = events = int(np.count_nonzero(model.events))
        design = design_effect(case, weights, influence, ratio, events, model.is_stratified)
        # Each slope uses up an event. A sandwich has allowed for that already.
        left = max(events - (self.regression.rank - 1 if ratio is None else 0), 0)
        self.factor = design.factor * (events + 1) / (left + 1)
        super().__init__(case, centre, FAR, design.degrees_of_freedom, exact_p_value)

    @cached_property
    def reference(self) -> Reference | None:
        if not Reference.is_needed(self.case):
            return None
        fit = self.profile.fit(0.0)
        columns = self.regression.basis @ self.regression.mixing
        covariance = np.linalg.pinv(columns.T @ fit.information_times(columns), 1e-9, hermitian=True)
        return Reference(self.case, fit, columns, covariance, self.factor)

    def _regressor(self, fit: Fit) -> tuple[np.ndarray, float]:
        """Return what the baseline columns leave of the arm's indicator, and its information."""
        column = self.profile.treated
        if self.regression.rank > 1:
            column = column - self.regression.newton_step(fit, fit.information_times(column))
        column = column - (fit.information @ column) / (fit.information.sum() + 1e-300)
        return column, max(float(column @ fit.information_times(column)), 1e-30)

    def _deviate(self, effect: float) -> float:
        fit = self.profile.fit(effect)
        score = float(fit.score @ self.profile.treated) / math.sqrt(self._regressor(fit)[1])
        return self._milder_deviate(score, fit.loss - self.least_loss)

    def _variance_of_centre(self) -> float:
        return self.factor / self.information
