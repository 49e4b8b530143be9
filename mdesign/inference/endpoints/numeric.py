"""An outcome that is any number. Its effect is a difference in means."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mdesign.inference.effect import ConstantEffect, Effect
from mdesign.inference.endpoints.endpoint import Endpoint
from mdesign.inference.multiarm.arm_fits import Fits
from mdesign.inference.multiarm.comparisons import Comparison
from mdesign.inference.response import Response, build_response
from mdesign.inference.results import ArmResult
from mdesign.inference.scores import Scores
from mdesign.model.measured import Measured
from mdesign.model.units import expand
from mdesign.options.analysis import Plan


class Numeric(Endpoint):
    name = "numeric"
    measures = ("difference",)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return True

    def response(self) -> Response:
        return build_response(self.measured, self.case.treated, logistic=False)

    @property
    def has_sharp_null(self) -> bool:
        return True

    @cached_property
    def scores(self) -> Scores:
        return self.statistic.scores_at(self.plan.null)

    @cached_property
    def _fits(self) -> Fits:
        case = self.case
        response = build_response(replace(self.measured, baseline=[]), case.treated, False)
        adjust, covariates = self.measured.baseline_means(case.n), expand(case.covariates, case.n)[1]
        fits = Fits(case.trial.distribution, case.trial.drawn, response, adjust, covariates)
        if not fits.estimable:
            raise case.not_estimable()
        if not self.statistic.compares_means:
            case.notes.append(
                "The chosen statistic is the global test's. The comparisons are studentized means."
            )
        return fits

    def effect(self, weights: np.ndarray) -> Effect:
        if len(weights) == 2:
            return ConstantEffect(self.statistic)
        return Comparison(self._fits, weights, self.plan.alternative)

    def assumes(self) -> str:
        if len(self.case.arms) > 2:
            proof = (
                "The largest is found exactly."
                if len(self.case.arms) == 3
                else "With more than three arms the largest is searched for, not proven, so exact is false."
            )
            return (
                "The global test is exact. A comparison assumes that each arm's effect is the same for every "
                "unit, and its p-value is the largest over all such effects of the other arms that "
                f"the data allow. {proof} Family-wise p-values are Holm's; the intervals are not adjusted."
            )
        return f"{self.claim} {self.statistic.interval_assumes}"

    def described(self, arm: int) -> ArmResult:
        values = self.measured.values[self.case.row_arm == arm]
        spread = float((values - values[0]).std(ddof=1)) if len(values) > 1 else None
        return {**super().described(arm), "sd": spread}
