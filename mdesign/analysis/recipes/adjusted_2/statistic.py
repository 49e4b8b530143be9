"""The t statistic of a regression, counted over the design."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mdesign.analysis.inference.blinded import Blinded, are_unequal
from mdesign.analysis.inference.influence import TREATED_LESS_CONTROL
from mdesign.analysis.inference.interval import Interval
from mdesign.analysis.inference.regressions import ArmRegression, AtAnyEffect, Contrasts
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.recipes.adjusted_1.columns import unit_columns
from mdesign.analysis.recipes.adjusted_1.numbers import LeftOut
from mdesign.analysis.recipes.adjusted_2.rule import Choice, Fit, choose_fit
from mdesign.analysis.recipes.statistic import Statistic, few_beside_many
from mdesign.doubt import Doubt


def fit_for(blinded: Blinded) -> Choice:
    """Return the fit for a trial whose baseline holds the adjusting columns."""
    columns = unit_columns(blinded.measured, blinded.n)
    shares = blinded.expected_sizes / blinded.n
    choice = choose_fit(columns, blinded.units_with_outcome, shares, blinded.is_divided)
    # A regression would weigh such strata by their precision, and not by their sizes.
    return choice._replace(fit=Fit.FLEXIBLE) if blinded.ratios_differ else choice


class RegressionScorer(Scorer):
    def __init__(self, blinded: Blinded) -> None:
        super().__init__(blinded)
        self.fit = fit_for(blinded).fit
        self.regression = ArmRegression(
            blinded, blinded.measured.baseline_means(blinded.n), self.fit is Fit.LIN
        )

    @cached_property
    def is_pooled(self) -> bool:
        """Say whether the usual variance serves: it does under any spreads, if the arms are always equal."""
        arms = self.two_arms
        # One arm's size gives the other's, and to sort whole rows is far slower.
        first = np.unique(arms.treated, return_index=True)[1]
        sizes = np.hstack([arms.treated, arms.control])[first]
        return not np.ptp(self.weights[self.present]) and not any(map(are_unequal, sizes))

    def contrasts(self, columns: np.ndarray, row: int | None = None) -> Contrasts:
        of = self.regression.pooled if self.is_pooled else self.regression.robust
        return of(columns, TREATED_LESS_CONTROL, row)

    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        return self.regression.t_scores(self.contrasts(outcomes.columns), outcomes)

    def of_several_arms(self, outcomes: UnderNull) -> Scores:
        return self.regression.f_scores(outcomes)


class RegressionT(Statistic):
    name = "adjusted"
    scorer_type = RegressionScorer
    scorer: RegressionScorer
    is_studentized = compares_means = True
    interval_assumes = LeftOut.interval_assumes

    @cached_property
    def _line(self) -> tuple[float, float]:
        """Return the drawn arms' coefficient, and how fast it falls as an effect is taken out."""
        both = np.column_stack([self.response.values, self.response.shift])
        level, slope = self.scorer.contrasts(both, self.case.drawn).estimates[0]
        return float(level), float(slope)

    def estimate(self) -> float | None:
        level, slope = self._line
        if abs(slope) <= 1e-7:
            return None
        return level / slope if abs(level) > 10 * self.response.noise else 0.0

    def standard_error(self, centre: float) -> float | None:
        if self.estimate() is None or self.scorer.regression.freedom < 1:
            return None
        found = self.scorer.contrasts(self.response.under(np.array([centre])), self.case.drawn)
        return float(np.sqrt(found.variances[0, 0]) / abs(self._line[1]))

    @cached_property
    def _at_any_effect(self) -> AtAnyEffect:
        centre = self.estimate() or 0.0
        least = 1e6 * float(self.response.tolerance(np.array(centre)))
        step = max(self.standard_error(centre) or self.response.spread, least)
        return AtAnyEffect(lambda effects: self.scorer.contrasts(self.response.under(effects)), centre, step)

    def scores(self, effects: np.ndarray) -> Scores:
        return self.scorer.regression.t_scores(self._at_any_effect(effects), self.under_null(effects))

    def interval(self, centre: float, alpha: float) -> Interval:
        return self._at_any_effect.interval(self.trial, alpha)

    def warnings(self) -> Iterator[Doubt]:
        return few_beside_many(self.case, "the test")
