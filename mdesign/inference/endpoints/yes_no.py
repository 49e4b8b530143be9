"""An outcome that is 0 or 1. Its effect is a difference of risks, a risk ratio or an odds ratio."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mdesign.inference.effect import ConstantEffect, Effect
from mdesign.inference.endpoints.endpoint import OTHER_ARMS
from mdesign.inference.endpoints.numeric import Numeric
from mdesign.inference.ratios import Ratio, RatioEffect
from mdesign.inference.response import Response, build_response
from mdesign.inference.results import ArmResult
from mdesign.inference.scores import Scores
from mdesign.inference.statistics.statistic import Statistic
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan

_MODELS = {
    "risk-ratio": "a log-linear model with one risk ratio",
    "odds-ratio": "a logistic model with one odds ratio",
}


class YesNo(Numeric):
    name = "yes/no"
    measures = ("difference", *_MODELS)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.is_binary

    @classmethod
    def refusals(cls, plan: Plan, arms: int, statistic: type[Statistic]) -> Iterator[str]:
        if plan.scale in _MODELS and not statistic.serves_ratios:
            yield (
                f"--measure {plan.measure} has its own statistic, which allows for the arms' unlike "
                f"variances, and cannot use {statistic.name}. Leave out --statistic; --adjust still serves."
            )
        if plan.adjust_model == "logistic" and (not plan.adjust or (plan.null and not plan.measure)):
            yield (
                "--adjust-model logistic needs --adjust and, with no --measure, tests only the null of no "
                "effect. Use linear, or change those."
            )
        if arms > 2 and plan.adjust_model == "logistic":
            yield f"--adjust-model logistic serves two arms, as {OTHER_ARMS}. Use linear."
        if arms > 2 and plan.scale in _MODELS:
            yield f"--measure {plan.measure} serves two arms, as {OTHER_ARMS}. Use --measure difference."

    @cached_property
    def _ratio(self) -> Ratio:
        return Ratio(self.case.trial, self.measured, self.plan.scale, self.case.stratum)

    def response(self) -> Response:
        if self.plan.is_ratio:
            return self._ratio.response
        return build_response(self.measured, self.case.treated, self.plan.model == "logistic")

    def scores(self) -> Scores:
        return self._ratio.scores(math.log(self.plan.null_effect)) if self.plan.is_ratio else super().scores()

    def effect(self, weights: np.ndarray) -> Effect:
        if self.plan.is_ratio:
            return RatioEffect(self.case, self._ratio)
        if self.plan.model == "logistic" and not self.plan.measure and self.statistic.gives_interval:
            self.case.notes.append(
                "For an interval after logistic adjustment, choose its scale with --measure."
            )
            return ConstantEffect(self.statistic, gives_interval=False)
        return super().effect(weights)

    def assumes(self) -> str:
        if not self.plan.is_ratio:
            return super().assumes()
        return f"{self.claim} {self.rests_on(_MODELS[self.plan.scale])}"

    def described(self, arm: int) -> ArmResult:
        events = int(self.measured.values[self.case.row_arm == arm].sum())
        return {**super().described(arm), "sd": None, "events": events}
