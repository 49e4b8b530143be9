"""A time to an event, which may be censored. Its effect is a hazard ratio."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mdesign.inference.effect import Effect
from mdesign.inference.endpoints.endpoint import OTHER_ARMS, Endpoint
from mdesign.inference.ratios import Ratio, RatioEffect
from mdesign.inference.response import Response
from mdesign.inference.results import ArmResult
from mdesign.inference.scores import Scores
from mdesign.inference.statistics.logrank import LogRank
from mdesign.inference.statistics.statistic import Statistic
from mdesign.inference.survival_curves import kaplan_meier, median_time
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan

_CENSORING = "Censoring is assumed not to depend on the arm."


class TimeToEvent(Endpoint):
    name = "time to event"
    measures = ("hazard-ratio",)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.events is not None

    @classmethod
    def refusals(cls, plan: Plan, arms: int, statistic: type[Statistic]) -> Iterator[str]:
        if not plan.event:
            return
        if statistic is not LogRank:
            yield (
                f"--event would be ignored by {statistic.name}, which takes no account of censoring. Add "
                "--statistic logrank."
            )
        if plan.measure or plan.adjust_model == "logistic":
            yield (
                "logrank gives a hazard ratio, and adjusts by Cox's model. Leave out --measure and "
                "--adjust-model."
            )
        if arms > 2 and (
            plan.null_effect != 1 or plan.contrast or plan.comparisons or plan.alternative != "two-sided"
        ):
            yield (
                f"With more than two arms, logrank gives only the global test of no effect, as {OTHER_ARMS}. "
                "Leave out --null, --alternative, --comparisons and --contrast."
            )

    @property
    def events(self) -> np.ndarray:
        assert self.measured.events is not None
        return self.measured.events

    @cached_property
    def _ratio(self) -> Ratio:
        return Ratio(self.case.trial, self.measured, self.plan.scale, self.case.stratum)

    def response(self) -> Response:
        return self._ratio.response

    def scores(self) -> Scores:
        if len(self.case.arms) > 2:
            return self.statistic.scores_at(0)
        return self._ratio.scores(math.log(self.plan.null_effect))

    @property
    def compares(self) -> bool:
        return len(self.case.arms) == 2

    def effect(self, weights: np.ndarray) -> Effect:
        return RatioEffect(self.case, self._ratio)

    def assumes(self) -> str:
        if len(self.case.arms) > 2:
            return (
                "The global test is exact. No hazard ratio is given, since one arm's cannot be tested "
                f"exactly while another's is unknown. {_CENSORING}"
            )
        model = self.rests_on("proportional hazards, with one ratio at all times")
        return f"{self.claim} {model} {_CENSORING}"

    def cautions(self) -> Iterator[str]:
        if not self.events.any():
            yield f"'{self.measured.name}' has no events, so it holds no evidence of an effect."

    def described(self, arm: int) -> ArmResult:
        rows = self.case.row_arm == arm
        curve = kaplan_meier(self.measured.values[rows], self.events[rows], self.case.row_weights[rows])
        return {
            **super().described(arm),
            "mean": None,
            "events": int(self.events[rows].sum()),
            "median_time": median_time(curve),
        }
