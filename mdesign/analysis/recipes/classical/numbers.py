"""A difference in means, by the chosen statistic."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mdesign.analysis.inference.effects.approximate import TContrast
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.means import LinearContrast, MeanContrast
from mdesign.analysis.inference.response import Response, build_response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.outcomes.number import Number
from mdesign.analysis.recipes.analysis import FAMILY, Analysis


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
        return MeanContrast(self.case, weights, LinearContrast.by_regression(self.case, weights))

    def assumes(self) -> str:
        claim = self.outcome.claim
        if len(self.case.arms) == 2:
            return f"{claim} {self.statistic.interval_assumes}"
        if self.statistic.fits_each_arm:
            return f"{claim} The comparisons are approximate: each is a t test of Lin's estimate. {FAMILY}"
        return (
            f"{claim} The comparisons are approximate: each is a randomization test with the other "
            f"arms' estimated effects taken out, and allows for unlike spreads. {FAMILY}"
        )

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        yield from self.statistic.warnings()

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if len(self.case.arms) > 2 and not (self.statistic.compares_means or self.statistic.fits_each_arm):
            yield "The chosen statistic is the global test's. The comparisons are studentized means."
