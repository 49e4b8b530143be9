"""`adjusted`: the studentized difference in the residuals of a fit that never sees the arms."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.omnibus import ArmMeans
from mdesign.analysis.inference.scores import Scores, studentized
from mdesign.analysis.inference.sums import arm_sums
from mdesign.analysis.recipes.adjusted_1.contrasts import arm_weights, welch_parts, with_equal_tails
from mdesign.analysis.recipes.statistic import Statistic, few_beside_many

TIE = 1e-9


class Adjusted(Statistic):
    name = "adjusted"
    is_studentized = compares_means = allows_for_strata = True

    def residuals(self, effects: np.ndarray) -> np.ndarray:
        """Return (units, effects): what is compared between the arms, at each of these nulls."""
        return strata.centred(self.case, self.response.under(effects))

    def t_scores(self, effects: np.ndarray) -> Scores:
        columns = self.residuals(effects)
        difference, variance = welch_parts(self.trial.distribution, arm_weights(self.case), columns)
        return studentized(difference, variance, columns, self.response, self.response.tolerance(effects))

    def scores(self, effects: np.ndarray) -> Scores:
        if self.response.few_events:
            return Scores(self._whole_events(*self.response.few_events)[:, 1:], np.array([TIE]))
        if self.response.expected is not None:
            return self._log_rank_scores(self.response.expected)
        scores = self.t_scores(effects)
        if self.case.expects_unequal_arms and self.trial.alternative == "two-sided":
            return with_equal_tails(self.trial.distribution, scores)
        return scores

    @property
    def _shares(self) -> np.ndarray:
        """Return each arm's share of the units, which is the same whichever row was drawn."""
        design = self.trial.distribution
        return np.asarray(design.tickets @ design.sizes / (design.total * design.n))

    def _whole_events(self, count: int, one_event: float) -> np.ndarray:
        """Return (assignments, arms): each arm's adjusted events, rounded, less its share of them.

        Unrounded, the fit's small differences among units would decide, and one event could be significant.
        """
        totals = arm_sums(
            self.trial.distribution, self.response.weights[:, None] * self.residuals(np.zeros(1))
        )
        expected = count * self._shares
        events = np.clip((totals[:, :, 0] / one_event + expected).round(6).round(), 0, count)
        return np.asarray(np.sign(one_event) * (events - expected))

    def _log_rank_scores(self, expected: np.ndarray) -> Scores:
        """Return the treated arm's excess of events, over its error by the events that each arm expects.

        That error allows for arms that are censored unlike, and is steadier than Welch's.
        """
        columns = np.column_stack([self.response.values, expected])
        treated, control = self.trial.arms(self.response).sums(columns)
        variance = np.maximum(treated[:, 1:] * control[:, 1:], 0) / (expected.sum() + 1e-300)
        return studentized(
            treated[:, :1], variance, columns[:, :1], self.response, self.response.tolerance(np.zeros(1))
        )

    def global_scores(self, effect: float) -> Scores:
        if self.response.few_events:
            squares = np.square(self._whole_events(*self.response.few_events)) / self._shares
            return Scores(np.sqrt(squares.sum(axis=1, keepdims=True)), np.array([TIE]))
        effects = np.array([effect])
        arms = ArmMeans(self.trial.distribution, self.residuals(effects)[:, 0], self.response.weights)
        return Scores(arms.spread(arms.shares), 4 * self.response.tolerance(effects))

    def warnings(self) -> Iterator[str]:
        return few_beside_many(self.case, "the test")
