"""A yes/no outcome in clusters: each cluster's risk is analysed as a number."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.cluster_risks import RiskAsNumber, risks_are_like_numbers
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.means import LinearContrast
from mdesign.analysis.inference.response import Response
from mdesign.analysis.outcomes.yes_no import YesNo
from mdesign.analysis.recipes.adjusted_1 import registry as adjusted_1
from mdesign.analysis.recipes.adjusted_2.numbers import number_analysis
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.classical.risks import BY_DESIGN
from mdesign.analysis.results import Estimand
from mdesign.doubt import Doubt


class ClusterRisks(Analysis):
    outcome_type = YesNo
    approximate_test = "randomization test of the clusters' risks"
    model = "linear"

    def __init__(self, case: Case) -> None:
        # Risks that differ spread unlike, so their variance is never pooled among several arms.
        self.as_number = number_analysis(replace(case, plan=replace(case.plan, spreads="unlike")))
        self.statistic = self.as_number.statistic
        self.case = replace(self.as_number.case, plan=case.plan)
        self.outcome = YesNo(self.case)

    def response(self) -> Response:
        return self.as_number.response()

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return RiskAsNumber(self.as_number.effect(weights), weights)

    def effect(self, weights: np.ndarray) -> Effect:
        return self._effect(weights, None)

    def linear_contrast(self, weights: np.ndarray) -> LinearContrast:
        return self.as_number.linear_contrast(weights)

    def of_case(self, case: Case) -> Analysis:
        return risk_analysis(case)

    def estimand(self) -> Estimand:
        return replace(self.as_number.estimand(), name=self.outcome.effect_name)

    def assumes(self) -> str:
        if len(self.case.arms) == 2:
            return f"{self.outcome.claim} {BY_DESIGN}"
        return self.of_comparisons(
            "is a randomization test of the clusters' risks, with the other arms' estimated effects taken out"
        )

    def warnings(self) -> Iterator[Doubt]:
        return self.statistic.warnings()

    def notes(self) -> Iterator[str]:
        return self.as_number.notes()


def risk_analysis(case: Case) -> Analysis:
    return ClusterRisks(case) if risks_are_like_numbers(case) else adjusted_1.analysis_of(case)
