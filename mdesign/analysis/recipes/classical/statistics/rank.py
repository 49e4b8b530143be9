"""The difference in mean midranks.

It is the statistic of Wilcoxon (1945) and, for several arms, that of Kruskal and Wallis (1952).
"""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.interval import Interval, scanned_interval
from mdesign.analysis.inference.omnibus import ArmMeans
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.numerics.ranks import midranks
from mdesign.analysis.recipes.statistic import Statistic, unlike_spreads

TIE = 1e-9


class Rank(Statistic):
    name = "rank"
    interval_assumes = (
        "The interval is for a shift that is the same for every unit. With outliers, the difference in means "
        "may lie outside it."
    )

    def _ranks(self, effects: np.ndarray) -> np.ndarray:
        """Return the units' centred midranks with each effect taken out, as (n, effects)."""
        columns = self.response.under(effects)
        present = self.response.present
        for k, tolerance in enumerate(self.response.tolerance(effects)):
            columns[present, k] = midranks(columns[present, k], 4 * tolerance)
        return strata.centred(self.case, columns)

    def scores(self, effects: np.ndarray) -> Scores:
        differences = self.trial.arms(self.response).difference(self._ranks(effects))
        return Scores(differences, np.full(len(effects), TIE))

    def global_scores(self, effect: float) -> Scores:
        ranks = self._ranks(np.array([effect]))[:, 0]
        arms = ArmMeans(self.trial.distribution, ranks, self.response.weights)
        return Scores(arms.spread(arms.shares), np.array([4 * TIE]))

    def interval(self, centre: float, alpha: float) -> Interval:
        return scanned_interval(self.trial, self.scores, self.response, [self._shift(centre), centre], alpha)

    def _shift(self, near: float) -> float:
        """Return the shift of Hodges and Lehmann (1963), at which the observed statistic changes sign."""
        arms = self.trial.drawn_arms(self.response)
        reach = 4 * self.response.spread
        low = near - reach
        high = near + reach
        for _ in range(50):
            middle = (low + high) / 2
            above = arms.difference(self._ranks(np.array([middle])))[0, 0] > 0
            low, high = (middle, high) if above else (low, middle)
        return high

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if len(self.case.arms) == 2 and not self.case.has_unequal_arms:
            yield from unlike_spreads(self, self.response.values[self.response.present])
