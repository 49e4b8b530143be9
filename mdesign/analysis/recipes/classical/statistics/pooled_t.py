"""Student's t, with the arms' variances pooled."""

import numpy as np

from mdesign.analysis.inference.interval import Interval, swept_interval
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.recipes.statistic import Statistic, Studentized


class PooledScorer(Scorer):
    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        return self.t_scores(outcomes, pooled=True)


class PooledT(Studentized):
    name = "t"
    scorer_type = PooledScorer
    compares_means = True
    warnings = Statistic.warnings  # a pooled variance does not allow for unlike spreads

    def interval(self, centre: float, alpha: float) -> Interval:
        arms = self.trial.arms(self.response)
        # With fixed arm sizes it orders assignments as the difference in means does.
        if np.ptp(arms.treated * arms.control) == 0 and self.response.present.sum() > 2:
            return swept_interval(self.trial, self.response, centre, alpha)
        return super().interval(centre, alpha)
