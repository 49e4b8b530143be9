"""The difference in mean midranks: Wilcoxon's statistic, and for several arms Kruskal and Wallis's."""

from collections.abc import Iterator

import numpy as np

from mdesign.inference.interval import Interval, scanned_interval
from mdesign.inference.multiarm.omnibus import ArmMeans
from mdesign.inference.scores import Scores, midranks
from mdesign.inference.statistics.statistic import FEW_UNITS, Statistic

TIE = 1e-9
UNLIKE = 1.4
"""A ratio of spreads past which ranks lose their size."""


class Rank(Statistic):
    name = "rank"
    interval_assumes = (
        "The interval is for a shift that is the same for every unit. With outliers, the difference in means "
        "may lie outside it."
    )

    def _ranks(self, effects: np.ndarray) -> np.ndarray:
        """(n, effects)."""
        columns, present = self.response.under(effects), self.response.present
        for k, tolerance in enumerate(self.response.tolerance(effects)):
            columns[present, k] = midranks(columns[present, k], 4 * tolerance)
        return columns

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
        """Hodges and Lehmann's, where the observed statistic changes sign."""
        arms, reach = self.trial.drawn_arms(self.response), 4 * self.response.spread
        low, high = near - reach, near + reach
        for _ in range(50):
            middle = (low + high) / 2
            above = arms.difference(self._ranks(np.array([middle])))[0, 0] > 0
            low, high = (middle, high) if above else (low, middle)
        return high

    def cautions(self) -> Iterator[str]:
        yield from super().cautions()
        if len(self.case.arms) == 2 and not self.case.has_unequal_arms and self._spreads_differ():
            yield (
                f"The arms' spreads differ in '{self.case.measured.name}', so the effect is no constant "
                "shift, and rank may reject a true average effect too often. To allow for that, use "
                "--statistic robust."
            )

    def _spreads_differ(self) -> bool:
        """Plainly, and by Brown and Forsythe's test."""
        present = self.response.present
        arms = [self.response.values[present & (self.trial.observed == arm)] for arm in (0, 1)]
        low, high = sorted((np.abs(each - np.median(each)) for each in arms), key=np.mean)
        error = np.sqrt(low.var() / len(low) + high.var() / len(high))
        is_tested = min(map(len, arms)) >= FEW_UNITS
        return is_tested and bool(high.mean() > max(UNLIKE * low.mean(), low.mean() + 2.5 * error))
