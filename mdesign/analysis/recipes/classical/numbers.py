"""A difference in means, by the chosen statistic."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mdesign.analysis.inference.effects.approximate import TContrast
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.means import LinearContrast, MeanContrast
from mdesign.analysis.inference.effects.pooled import PooledContrast, contradicted
from mdesign.analysis.inference.regressions import ArmRegression
from mdesign.analysis.inference.response import Response, build_response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.outcomes.number import Number
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.doubt import Doubt


class NumberAnalysis(Analysis):
    outcome_type = Number

    def response(self) -> Response:
        return build_response(self.measured, self.case.treated, logistic=False)

    @cached_property
    def scores(self) -> Scores:
        return self.statistic.scores_at(self.plan.null)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        if self.statistic.fits_each_arm:
            centre, influence = self.statistic.contrast(weights)
            freedom = influence.degrees_of_freedom(self.case.trial.observed)
            return TContrast(self.case, centre, float(np.sqrt(influence.variance)), freedom)
        if self.pools_variance:
            return PooledContrast(self.case, weights, self.linear_contrast(weights), self.pooled_regression)
        return MeanContrast(self.case, weights, self.linear_contrast(weights))

    def linear_contrast(self, weights: np.ndarray) -> LinearContrast:
        return LinearContrast.by_regression(self.case, weights)

    @property
    def pools_variance(self) -> bool:
        return self.plan.spreads == "alike" and len(self.case.arms) > 2

    @cached_property
    def pooled_regression(self) -> ArmRegression:
        return ArmRegression(self.case.blinded, self.measured.baseline_means(self.case.n))

    def assumes(self) -> str:
        claim = self.outcome.claim
        if len(self.case.arms) == 2:
            return f"{claim} {self.statistic.interval_assumes}"
        if self.statistic.fits_each_arm:
            return self.of_comparisons("is a t test of Lin's estimate")
        test = "is a randomization test with the other arms' estimated effects taken out"
        if self.pools_variance:
            return (
                f"{claim} The comparisons are approximate: each {test}. They assume that the arms spread "
                "alike, and pool their variance. Family-wise p-values use the comparisons' correlation, as "
                "Dunnett's do, and step down; the intervals are not adjusted."
            )
        return self.of_comparisons(f"{test}, and allows for unlike spreads")

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        if self.pools_variance:
            yield from contradicted(self.case, self.linear_contrast(self.case.first_contrast).residuals)
        else:
            yield from self.statistic.warnings()

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if len(self.case.arms) > 2 and not (self.statistic.compares_means or self.statistic.fits_each_arm):
            yield "The chosen statistic is the global test's. The comparisons are studentized means."
