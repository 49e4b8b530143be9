"""A ratio of rates, from Poisson's model."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.rates import RateRatio
from mdesign.analysis.inference.response import Response
from mdesign.analysis.numerics.likelihoods import Poisson
from mdesign.analysis.numerics.regression import Regression
from mdesign.analysis.outcomes.count import Count
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.statistic import has_small_arm
from mdesign.doubt import Doubt


def _poisson(case: Blinded, weights: np.ndarray) -> Poisson:
    assert case.measured.exposure is not None
    return Poisson(case.measured.values, case.measured.exposure, weights)


class RateAnalysis(Analysis):
    outcome_type = Count
    approximate_test = "test of rates"

    def response(self) -> Response:
        case = self.case
        rows = len(self.measured.values)
        fit = Regression(self.measured.baseline, rows).fit(_poisson(case, case.row_weights), np.zeros(rows))
        return case.residual_response(fit.residuals)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return RateRatio(self.pair(weights), weights, _poisson, exact_p_value)

    def assumes(self) -> str:
        model = self.rests_on("a count in proportion to the time at risk, and one rate ratio")
        return f"{model} The counts may vary more than Poisson's do."

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        if has_small_arm(self.case):
            fewest = self.case.sizes.min()
            yield Doubt(
                "few-counts",
                f"An arm of {fewest} may miss the few units with many events, so the interval for "
                f"'{self.measured.name}' may be too short. The test of no effect holds; for any other "
                "claim, halve --alpha.",
                [self.measured.name],
            )
