"""`adjusted`: the studentized difference in the residuals of a fit that never sees the arms."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis import strata
from mdesign.analysis.adjusted.contrasts import arm_weights, welch_parts, with_equal_tails
from mdesign.analysis.multiarm.omnibus import ArmMeans
from mdesign.analysis.randomization.scores import Scores, studentized
from mdesign.analysis.statistics.statistic import Statistic, few_beside_many
from mdesign.options.analysis import Plan


class Adjusted(Statistic):
    name = "adjusted"
    weighs_clusters = weighs_people = serves_ratios = serves_times = True
    is_studentized = compares_means = allows_for_strata = True

    @classmethod
    def refusals(cls, plan: Plan, arms: int) -> Iterator[str]:
        if plan.adjust_model == "logistic":
            yield (
                "adjusted chooses its own model, which for yes/no is the logistic. Leave out --adjust-model."
            )

    def residuals(self, effects: np.ndarray) -> np.ndarray:
        """Return (units, effects): what is compared between the arms, at each of these nulls."""
        return strata.centred(self.case, self.response.under(effects))

    def t_scores(self, effects: np.ndarray) -> Scores:
        columns = self.residuals(effects)
        difference, variance = welch_parts(self.trial.distribution, arm_weights(self.case), columns)
        return studentized(difference, variance, columns, self.response, self.response.tolerance(effects))

    def scores(self, effects: np.ndarray) -> Scores:
        if self.response.one_event:
            return self._in_whole_events(effects)
        if self.response.expected is not None:
            return self._log_rank_scores(self.response.expected)
        scores = self.t_scores(effects)
        if self.case.has_unequal_arms and self.trial.alternative == "two-sided":
            return with_equal_tails(self.trial.distribution, scores)
        return scores

    def _in_whole_events(self, effects: np.ndarray) -> Scores:
        """Return differences that tie unless half an event lies between them.

        Otherwise the fit's small differences among units would decide, and one event could be significant.
        """
        weights = arm_weights(self.case)
        differences = welch_parts(self.trial.distribution, weights, self.residuals(effects))[0]
        # The arms' sizes come from the design, so that the margin is the same whichever row was drawn.
        shares = self.trial.distribution.sizes.mean(axis=0) / self.case.n
        return Scores(
            differences, np.array([self.response.one_event / 2 / self.response.weights.sum() / shares.prod()])
        )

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
        effects = np.array([effect])
        arms = ArmMeans(self.trial.distribution, self.residuals(effects)[:, 0], self.response.weights)
        half_an_event = self.response.one_event / 2 / self.response.weights.sum()
        return Scores(arms.spread(arms.shares), 4 * self.response.tolerance(effects) + half_an_event)

    def cautions(self) -> Iterator[str]:
        return few_beside_many(self.case, "the test")
