"""The difference in means."""

import numpy as np

from mdesign.analysis.inference.interval import Interval, swept_interval
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.recipes.statistic import Statistic


class MeanDifference(Statistic):
    name = "mean-diff"
    compares_means = True

    def scores(self, effects: np.ndarray) -> Scores:
        differences = self.trial.arms(self.response).difference(self.response.under(effects))
        return Scores(differences, 4 * self.response.tolerance(effects))

    def interval(self, centre: float, alpha: float) -> Interval:
        return swept_interval(self.trial, self.response, centre, alpha)
