"""A contrast of risks, adjusted by the regression that suits its measure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.cluster_risks import has_few_clusters, inverted_interval
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.risks import RiskContrast
from mdesign.analysis.inference.influence import ContrastFit, Influence
from mdesign.analysis.inference.interval import Interval
from mdesign.analysis.inference.response import Response, build_response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.numerics.likelihoods import FIT_NOISE, YesOrNo
from mdesign.analysis.numerics.profile import Profile
from mdesign.analysis.numerics.regression import Regression
from mdesign.analysis.outcomes.yes_no import YesNo
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.statistic import ConstantEffect
from mdesign.doubt import Doubt
from mdesign.options.measures import DIFFERENCE, ODDS_RATIO, RISK_RATIO

BY_DESIGN = (
    "The interval is approximate: it holds the differences that a studentized randomization test does not "
    "reject, once they are taken out of the treated clusters' risks."
)


class RiskAnalysis(Analysis):
    outcome_type = YesNo

    def _model(self, case: Blinded) -> tuple[YesOrNo, Regression]:
        measured = case.measured
        model = YesOrNo(measured.values, case.row_weights, logistic=self.plan.scale is ODDS_RATIO)
        return model, Regression(measured.baseline, len(measured.unit))

    def response(self) -> Response:
        if not self.plan.scale.is_ratio:
            return build_response(self.measured, self.case.treated, self.plan.model == "logistic")
        model, regression = self._model(self.case)
        residuals = regression.fit(model, np.zeros(len(self.measured.unit))).residuals
        return self.case.residual_response(residuals)

    @cached_property
    def scores(self) -> Scores | None:
        if self.case.function:
            return self.statistic.scores_at(self.plan.null)
        return super().scores

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        case = self.case
        plan = self.plan
        if plan.scale.is_ratio:
            return self._ratio(self.pair(weights), weights, exact_p_value)
        if len(weights) > 2:
            return RiskContrast.of_influence(
                case, weights, *self.statistic.contrast(weights), DIFFERENCE, None
            )
        plain = ConstantEffect(self.statistic, gives_interval=False)
        if not self.statistic.gives_interval or (plan.model == "logistic" and not plan.measure):
            return plain
        influence = self.statistic.influence()
        return RiskContrast.of_influence(case, weights, plain.estimate, influence, DIFFERENCE, exact_p_value)

    def effect(self, weights: np.ndarray) -> Effect:
        effect = super().effect(weights)
        if isinstance(effect, RiskContrast) and has_few_clusters(self.case):
            effect.by_design = partial(self._interval_by_design, effect.estimate or 0.0)
        return effect

    def _interval_by_design(self, centre: float, alpha: float) -> Interval:
        if not self.statistic.is_studentized:
            return inverted_interval(self.case, self.statistic.response, centre, alpha)
        low, high = self.statistic.interval(centre, alpha)
        return max(low, -1.0), min(high, 1.0)

    def _ratio(self, case: Case, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        profile = Profile(*self._model(case), weights[case.row_arm] > 0, case.row_weights)
        measured = case.measured
        left = measured.unit_means(profile.fit(0).residuals, case.n)
        centre = profile.estimate() if np.ptp(left) > 1e3 * FIT_NOISE else None
        if not measured.baseline and self.plan.scale is RISK_RATIO and measured.values.all():
            centre = 0.0
        if centre is not None and math.isfinite(centre) and measured.baseline:
            fit = profile.fit(centre)
            column = profile.regression.residuals(profile.treated, fit.information)
            if (information := float(fit.information @ np.square(column))) > 1e-6:
                influence = Influence.of_fit(
                    profile.regression,
                    measured.unit,
                    case.n,
                    column,
                    fit.information,
                    column * fit.score,
                    information,
                )
                return RiskContrast.of_influence(
                    case, weights, centre, influence, self.plan.scale, exact_p_value
                )
        # With no adjustment, or one that separates the events from the rest, the plain difference must serve.
        crude = ContrastFit(replace(measured, baseline=[]), case.trial.observed, weights).influence()
        return RiskContrast.of_influence(case, weights, centre, crude, DIFFERENCE, exact_p_value)

    def assumes(self) -> str:
        score = "Miettinen and Nurminen's score test, allowing for the design"
        if self.plan.scale.is_ratio and self.plan.adjust:
            return self.rests_on(f"a {self.plan.model} model with one {self.plan.scale.words}")
        if len(self.case.arms) == 2 and not self.statistic.gives_interval:
            return self.outcome.claim
        if has_few_clusters(self.case):
            return f"{self.outcome.claim} {BY_DESIGN}"
        return self.approximately(f"inverts {score}", each=f"is {score}")

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        if self.case.function and self.plan.null:
            yield Doubt(
                "function-of-yes-no",
                f"No constant can be taken out of the yes/no outcome '{self.measured.name}', so a "
                "function's test of this null may reject far too often. Use --statistic mean-diff.",
                [self.measured.name],
            )

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if self.plan.model == "logistic" and not self.plan.measure and self.statistic.gives_interval:
            yield "For an interval after logistic adjustment, choose its scale with --measure."
