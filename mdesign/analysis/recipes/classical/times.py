"""A time to an event, which may be censored. Its effect is a hazard ratio."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.horizon import follow_up
from mdesign.analysis.inference.effects.rates import RateRatio
from mdesign.analysis.inference.response import Response
from mdesign.analysis.numerics.hazards import Hazard
from mdesign.analysis.numerics.likelihoods import FIT_NOISE
from mdesign.analysis.numerics.regression import Regression
from mdesign.analysis.numerics.survival_curves import (
    kaplan_meier,
    median_interval,
    median_time,
    numbers_at_risk,
)
from mdesign.analysis.recipes.analysis import Endpoint
from mdesign.analysis.results import Times
from mdesign.errors import listing
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import HAZARD_RATIO

SUSPICIOUS = 1.645
"""The normal deviate past which the larger arm is taken to be censored sooner."""
CENSORING = "Censoring is assumed not to depend on the arm."


def hazard_of(case: Case, weights: np.ndarray) -> Hazard:
    measured = case.measured
    assert measured.events is not None
    return Hazard(measured.values, measured.events, case.stratum[measured.unit], weights)


class TimeToEvent(Endpoint):
    name = "time to event"
    approximate_test = "test in Cox's model"
    measures = (HAZARD_RATIO,)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.events is not None and plan.at is None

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
        # Stored studies' p-values rest on this fit: its rows count alike, and it has the diagonal's steps.
        fit = Regression(measured.baseline, rows).fit(
            lambda predictor: replace(model(predictor), coupling=None), np.zeros(rows)
        )
        return Response.of_rows(measured, case.n, fit.residuals, 1.0 * (case.row_arm > 0), FIT_NOISE)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return RateRatio(self.pair(weights), weights, hazard_of, exact_p_value)

    def assumes(self) -> str:
        model = self.rests_on("proportional hazards, with one ratio at all times")
        return f"{self.claim} {model} {CENSORING}"

    def warnings(self) -> Iterator[str]:
        if not self.events.any():
            yield f"'{self.measured.name}' has no events, so it holds no evidence of an effect."
        if not self.statistic.is_studentized and self._larger_arm_leaves_sooner():
            yield (
                f"The arms are unequal ({listing(self.case.sizes, 12)}), and in '{self.measured.name}' the "
                "larger is censored sooner. If the arm is the cause, logrank rejects equal hazards too "
                "often. To allow for that, use --statistic adjusted or --statistic welch."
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
        return bool(
            fit.score @ larger > SUSPICIOUS * np.sqrt(max(larger @ fit.information_times(larger), 1e-9))
        )

    @property
    def effect_name(self) -> str:
        return "hazard ratio" if self.measured.competing is None else "cause-specific hazard ratio"

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if self.measured.competing is not None:
            yield (
                "A cause-specific hazard is the rate among those who are still free of every cause. Its "
                "ratio does not say how the risks differ: for those, add --at."
            )

    def summary(self, arm: int) -> Times:
        return times_of(self.case, arm)


def times_of(case: Case, arm: int) -> Times:
    """Return the arm's curve. With competing causes it has no median, since some never have the event."""
    rows = case.row_arm == arm
    followed = follow_up(case, rows)
    events = int(followed.events.sum())
    at_risk = numbers_at_risk(followed.times)
    if case.measured.competing is not None:
        return Times(
            events,
            None,
            (None, None),
            (followed.moments, 1 - followed.incidence),
            at_risk,
            int(followed.competing.sum()),
        )
    curve = kaplan_meier(followed.times, followed.events, followed.weights)
    unit = case.measured.unit[rows]
    ends = median_interval(followed.times, followed.events, followed.weights, unit, case.plan.two_sided_alpha)
    return Times(events, median_time(curve), ends, curve, at_risk)
