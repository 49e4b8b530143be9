"""The ratio of two arms' hazards or rates, as the arm's coefficient in a working model."""

import math
from functools import cached_property

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.few_events import Reference
from mdesign.analysis.inference.effects.rates import EventRatio, RateModel
from mdesign.analysis.inference.model_variance import adjusted_design_effect, influence_on
from mdesign.analysis.numerics.likelihoods import FAR
from mdesign.analysis.numerics.working_model import Fitted

MANY_EVENTS = 20
"""With so many in each arm the interval is Wald's, as journals print it."""
EVENTS_FOR_EACH_SLOPE = 20
"""Each slope beyond this allowance uses up an event, since it makes the model's own variance too small."""


class ModelRatio(EventRatio):
    """A ratio from a working model.

    With few events, a null is rejected only if both the score and the likelihood ratio reject it.
    """

    def __init__(
        self,
        case: Case,
        weights: np.ndarray,
        likelihood: RateModel,
        fitted: Fitted,
        exact_p_value: float | None,
    ) -> None:
        """Set up the test. `case` has only the two arms' rows, and `fitted` is of a model `with_arm`."""
        self.likelihood = likelihood
        self.fitted = fitted
        events = np.bincount(weights[case.row_arm] > 0, likelihood.events > 0, 2)
        self.events = int(events.sum())
        self.has_many_events = events.min() >= MANY_EVENTS
        centre = self._centre()
        at_centre = fitted if centre is not None and math.isfinite(centre) else self._fixed_at(0.0)
        self.model_variance = float(at_centre.covariance[0, 0])
        self.influence = influence_on(
            case,
            at_centre,
            np.eye(1, len(fitted.coefficients))[0],
            lambda column: likelihood.score_terms(at_centre.rows, column),
        )
        needs_sandwich = case.has_clusters or likelihood.may_be_overdispersed
        ratio = self.influence.variance / self.model_variance if needs_sandwich else None
        design = adjusted_design_effect(
            case, weights, self.influence, ratio, self.events, likelihood.is_stratified
        )
        # A sandwich, or a ridge, has allowed for the slopes already.
        used = 0.0
        if not (needs_sandwich or fitted.ridge):
            used = max(at_centre.slopes_used - self.events / EVENTS_FOR_EACH_SLOPE, 0)
        self.factor = design.factor * (self.events + 1) / (max(self.events - used, 0) + 1)
        super().__init__(case, centre, FAR, design.degrees_of_freedom, exact_p_value)

    def _centre(self) -> float | None:
        """Return the estimated log ratio, which may be infinite, or None if the data say nothing of it.

        The fit only tends to an infinite ratio, and its variance then shows that it has not settled.
        """
        coefficient = float(self.fitted.coefficients[0])
        if not self.events or self._fixed_at(0.0).covariance[0, 0] > 1e6:
            return None
        if self.fitted.covariance[0, 0] > 1e4:
            return math.copysign(math.inf, coefficient)
        return round(coefficient, 10) + 0.0

    def _fixed_at(self, effect: float) -> Fitted:
        """Return the fit with this log ratio."""
        fitted = self.fitted
        start = np.zeros(len(fitted.coefficients))
        if abs(effect - fitted.coefficients[0]) < 2:
            start = fitted.coefficients.copy()
        start[0] = effect
        return fitted.model.fit(self.likelihood, fitted.ridge, start, fixed=1)

    @cached_property
    def reference(self) -> Reference | None:
        if not Reference.is_needed(self.case):
            return None
        fitted = self._fixed_at(0.0)
        covariance = np.linalg.inv(fitted.hessian[1:, 1:])
        return Reference(self.case, fitted.rows, fitted.model.matrix[:, 1:], covariance, self.factor)

    def _variance_of_centre(self) -> float:
        return self.factor * self.model_variance

    def _deviate(self, effect: float) -> float:
        if self.has_many_events and math.isfinite(centre := self.centre or 0):
            return (centre - effect) / math.sqrt(self._variance_of_centre())
        null_fit = self._fixed_at(effect)
        score = float(null_fit.gradient[0]) * math.sqrt(max(null_fit.covariance[0, 0], 0))
        return self._milder_deviate(score, null_fit.loss - self.fitted.loss)
