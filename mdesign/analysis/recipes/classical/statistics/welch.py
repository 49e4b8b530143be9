"""The t statistic of Welch (1947), in which each arm has its own variance."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference.design_effect import balances_covariates
from mdesign.analysis.inference.interval import Interval, swept_interval
from mdesign.analysis.inference.omnibus import ArmMeans
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.recipes.statistic import Studentized
from mdesign.analysis.support.advice import adjusted_or
from mdesign.doubt import Doubt
from mdesign.errors import listing


class WelchScorer(Scorer):
    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        return self.t_scores(outcomes, pooled=False)

    def of_several_arms(self, outcomes: UnderNull) -> Scores:
        """Return the spread of the arms' means, each counting by its own precision, as in Welch (1951)."""
        values = outcomes.columns[:, 0]
        arms = ArmMeans(self.design, values, self.weights)
        # An arm with no variance of its own would have all the weight, so each has a sliver of the whole.
        sliver = (
            1e-6 * (self.weights * np.square(values)).mean() + (1e3 * outcomes.tolerance[0]) ** 2 + 1e-200
        )
        spread = arms.spread(arms.sizes / (arms.variances + sliver))
        return Scores(spread, 1e-7 * (1 + spread.max(axis=0)))


class Welch(Studentized):
    name = "welch"
    scorer_type = WelchScorer

    def interval(self, centre: float, alpha: float) -> Interval:
        arms = self.trial.arms(self.response)
        # With equal arms it orders assignments as the difference in means does.
        if (arms.treated == arms.control).all() and self.response.present.sum() > 2:
            return swept_interval(self.trial, self.response, centre, alpha)
        return super().interval(centre, alpha)

    def warnings(self) -> Iterator[Doubt]:
        case = self.case
        if len(case.arms) == 2 and case.has_unequal_arms and balances_covariates(case):
            yield Doubt(
                "unequal-arms",
                f"The arms are unequal ({listing(case.sizes)}), and welch's standard errors count "
                "variation that the design has balanced away. If the smaller arm's outcomes vary more, "
                "it rejects a true average effect too often. To allow for that, use "
                f"{adjusted_or(case.request, 'robust')}.",
            )
        else:
            yield from super().warnings()
