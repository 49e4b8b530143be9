"""The difference in mean midranks.

It is the statistic of Wilcoxon (1945) and, for several arms, that of Kruskal and Wallis (1952).
"""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.interval import Interval, scanned_interval
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.numerics.ranks import midranks
from mdesign.analysis.recipes.statistic import Statistic, unlike_spreads
from mdesign.doubt import Doubt

TIE = 1e-9


def _ranks(blinded: Blinded, present: np.ndarray, outcomes: UnderNull) -> np.ndarray:
    """Return the units' centred midranks under each null, as (n, nulls)."""
    columns = outcomes.columns.copy()
    for k, tolerance in enumerate(outcomes.tolerance):
        columns[present, k] = midranks(columns[present, k], 4 * tolerance)
    return strata.centred(blinded, columns)


class RankScorer(Scorer):
    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        differences = self.two_arms.difference(_ranks(self.blinded, self.present, outcomes))
        return Scores(differences, np.full(len(outcomes.tolerance), TIE))

    def of_several_arms(self, outcomes: UnderNull) -> Scores:
        return super().of_several_arms(
            UnderNull(_ranks(self.blinded, self.present, outcomes), np.array([TIE]))
        )


class Rank(Statistic):
    name = "rank"
    scorer_type = RankScorer
    interval_assumes = (
        "The interval is for a shift that is the same for every unit. With outliers, the difference in means "
        "may lie outside it."
    )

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
            ranks = _ranks(self.case, self.response.present, self.under_null(np.array([middle])))
            above = arms.difference(ranks)[0, 0] > 0
            low, high = (middle, high) if above else (low, middle)
        return high

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        if len(self.case.arms) == 2 and not self.case.has_unequal_arms:
            yield from unlike_spreads(self, self.response.values[self.response.present])
