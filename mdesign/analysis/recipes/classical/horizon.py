"""A contrast of risks or restricted mean times, from pseudo-values."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.response import Response, build_response
from mdesign.analysis.outcomes.horizon import Horizon, pseudo_shares
from mdesign.analysis.recipes.analysis import FAMILY, Analysis
from mdesign.analysis.recipes.classical.horizon_contrast import horizon_contrast
from mdesign.doubt import Doubt
from mdesign.options.measures import RMST


class HorizonAnalysis(Analysis):
    outcome_type = Horizon
    model = "linear"

    def response(self) -> Response:
        """Return the pseudo-values of all the arms together, so that no assignment changes them."""
        scale = self.plan.horizon if self.plan.scale is RMST else 1
        pooled = replace(self.measured, values=scale * pseudo_shares(self.case).round(13))
        return build_response(pooled, self.case.treated, logistic=False)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return horizon_contrast(self.pair(weights), weights, 0.0, exact_p_value)

    @property
    def estimator(self) -> str | None:
        return "regression of pseudo-values" if self.measured.baseline else None

    @property
    def adjustment(self) -> str:
        return f"adjusted for {', '.join(self.plan.adjust)}" if self.plan.adjust else ""

    def assumes(self) -> str:
        curves = "Kaplan-Meier" if self.measured.competing is None else "cumulative incidence"
        subject = "The interval is" if len(self.case.arms) == 2 else "The comparisons are"
        return (
            f"{self.outcome.claim} {subject} approximate, from each arm's own {curves} curve, with no "
            "need of proportional hazards. Censoring is assumed to depend neither on the arm nor on "
            "prognosis." + ("" if len(self.case.arms) == 2 else f" {FAMILY}")
        )

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        yield from self.statistic.warnings()
