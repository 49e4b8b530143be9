"""A ratio of hazards, from Cox's model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.rates import RateRatio
from mdesign.analysis.inference.response import Response
from mdesign.analysis.numerics.hazards import Hazard
from mdesign.analysis.numerics.regression import Regression
from mdesign.analysis.outcomes.time_to_event import TimeToEvent
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.support.advice import adjusted_or
from mdesign.doubt import Doubt
from mdesign.errors import listing

SUSPICIOUS = 1.645
"""The normal deviate past which the larger arm is taken to be censored sooner."""
CENSORING = "Censoring is assumed not to depend on the arm."


def hazard_of(case: Blinded, weights: np.ndarray) -> Hazard:
    measured = case.measured
    assert measured.events is not None
    return Hazard(measured.values, measured.events, case.stratum[measured.unit], weights)


class HazardAnalysis(Analysis):
    outcome_type = TimeToEvent
    approximate_test = "test in Cox's model"

    @property
    def events(self) -> np.ndarray:
        assert self.measured.events is not None
        return self.measured.events

    def response(self) -> Response:
        """Return the log-rank scores or, with an adjustment, the residuals of Cox's model."""
        case = self.case
        measured = self.measured
        rows = len(self.events)
        model = hazard_of(case, np.ones(rows))
        # Stored studies' p-values rest on this fit: its rows count alike, and Newton's steps use only the
        # diagonal of the information.
        fit = Regression(measured.baseline, rows).fit(
            lambda predictor: replace(model(predictor), coupling=None), np.zeros(rows)
        )
        return case.residual_response(fit.residuals)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return RateRatio(self.pair(weights), weights, hazard_of, exact_p_value)

    def assumes(self) -> str:
        model = self.rests_on("proportional hazards, with one ratio at all times")
        return f"{model} {CENSORING}"

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        if not self.statistic.is_studentized and self._larger_arm_leaves_sooner():
            yield Doubt(
                "unequal-censoring",
                f"The arms are unequal ({listing(self.case.sizes, 12)}), and in '{self.measured.name}' "
                "the larger is censored sooner. If the arm is the cause, logrank rejects equal hazards "
                f"too often. To allow for that, use {adjusted_or(self.case.request, 'welch')}.",
                [self.measured.name],
            )

    def _larger_arm_leaves_sooner(self) -> bool:
        """Say whether the larger of unequal arms is censored sooner, by a one-sided log-rank test."""
        case = self.case
        rows = len(self.events)
        if not case.has_unequal_arms:
            return False
        model = Hazard(self.measured.values, 1 - self.events, case.stratum[self.measured.unit], np.ones(rows))
        fit = model(np.zeros(rows))
        larger = 1.0 * (case.row_arm == case.sizes.argmax())
        information = max(larger @ fit.information_times(larger), 1e-9)
        return bool(fit.score @ larger > SUSPICIOUS * np.sqrt(information))
