"""The difference in means."""

from mdesign.analysis.inference.interval import Interval, swept_interval
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.recipes.statistic import Statistic


class DifferenceScorer(Scorer):
    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        return Scores(self.two_arms.difference(outcomes.columns), 4 * outcomes.tolerance)


class MeanDifference(Statistic):
    name = "mean-diff"
    scorer_type = DifferenceScorer
    compares_means = True

    def interval(self, centre: float, alpha: float) -> Interval:
        return swept_interval(self.trial, self.response, centre, alpha)
