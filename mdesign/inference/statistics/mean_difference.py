"""The difference in means."""

from collections.abc import Iterator

import numpy as np

from mdesign.errors import listing
from mdesign.inference.interval import Interval, swept_interval
from mdesign.inference.scores import Scores
from mdesign.inference.statistics.statistic import Statistic


class MeanDifference(Statistic):
    name = "mean-diff"
    weighs_clusters = serves_ratios = compares_means = True

    def scores(self, effects: np.ndarray) -> Scores:
        differences = self.trial.arms(self.response).difference(self.response.under(effects))
        return Scores(differences, 4 * self.response.tolerance(effects))

    def interval(self, centre: float, alpha: float) -> Interval:
        return swept_interval(self.trial, self.response, centre, alpha)

    def cautions(self) -> Iterator[str]:
        return pooled_spread_cautions(self)


def pooled_spread_cautions(statistic: Statistic) -> Iterator[str]:
    """For a statistic that takes the arms to vary alike."""
    case = statistic.case
    if case.has_unequal_arms and not case.plan.is_ratio:
        remedy = "robust" if len(case.arms) == 2 else "welch for the global test"
        yield (
            f"The arms are unequal ({listing(case.sizes, 12)}). {statistic.name} is exact for a constant "
            "effect, but if a smaller arm's outcomes vary more, it rejects a zero average effect too often. "
            f"To allow for that, use --statistic {remedy}."
        )
