"""`adjusted`: the studentized difference in the residuals of a fit that never sees the arms."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores, studentized
from mdesign.analysis.inference.sums import arm_sums
from mdesign.analysis.inference.welch import arm_weights, welch_parts, with_equal_tails
from mdesign.analysis.recipes.statistic import Statistic, few_beside_many
from mdesign.doubt import Doubt

TIE = 1e-9


class ResidualScorer(Scorer):
    def __init__(self, blinded: Blinded, arm_weights: np.ndarray) -> None:
        super().__init__(blinded)
        self.arm_weights = arm_weights

    def residuals(self, outcomes: UnderNull) -> np.ndarray:
        """Return (units, nulls): what is compared between the arms."""
        return strata.centred(self.blinded, outcomes.columns)

    def welch_scores(self, outcomes: UnderNull) -> Scores:
        columns = self.residuals(outcomes)
        difference, variance = welch_parts(self.design, self.arm_weights, columns)
        return studentized(difference, variance, replace(outcomes, columns=columns), self.present.sum())

    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        if outcomes.few_events:
            return Scores(self._whole_events(outcomes, *outcomes.few_events)[:, 1:], np.array([TIE]))
        if outcomes.expected is not None:
            return self._log_rank_scores(outcomes, outcomes.expected)
        scores = self.welch_scores(outcomes)
        if self.blinded.expects_unequal_arms and self.blinded.plan.alternative == "two-sided":
            return with_equal_tails(self.design, scores)
        return scores

    @property
    def _shares(self) -> np.ndarray:
        """Return each arm's share of the units, over the design."""
        design = self.design
        return np.asarray(design.tickets @ design.sizes / (design.total * design.n))

    def _whole_events(self, outcomes: UnderNull, count: int, one_event: float) -> np.ndarray:
        """Return (assignments, arms): each arm's adjusted events, rounded, less its share of them.

        Unrounded, the fit's small differences among units would decide, and one event could be significant.
        """
        totals = arm_sums(self.design, self.weights[:, None] * self.residuals(outcomes))
        expected = count * self._shares
        events = np.clip((totals[:, :, 0] / one_event + expected).round(6).round(), 0, count)
        return np.asarray(np.sign(one_event) * (events - expected))

    def _log_rank_scores(self, outcomes: UnderNull, expected: np.ndarray) -> Scores:
        """Return the treated arm's excess of events, over its error by the events that each arm expects.

        That error allows for arms that are censored unlike, and is steadier than Welch's.
        """
        treated, control = self.two_arms.sums(np.column_stack([outcomes.columns, expected]))
        variance = np.maximum(treated[:, 1:] * control[:, 1:], 0) / (expected.sum() + 1e-300)
        return studentized(treated[:, :1], variance, outcomes, self.present.sum())

    def of_several_arms(self, outcomes: UnderNull) -> Scores:
        if outcomes.few_events:
            squares = np.square(self._whole_events(outcomes, *outcomes.few_events)) / self._shares
            return Scores(np.sqrt(squares.sum(axis=1, keepdims=True)), np.array([TIE]))
        return super().of_several_arms(replace(outcomes, columns=self.residuals(outcomes)))


class Adjusted(Statistic):
    name = "adjusted"
    is_studentized = compares_means = allows_for_strata = True

    @cached_property
    def scorer(self) -> ResidualScorer:
        return ResidualScorer(self.case.blinded, arm_weights(self.case))

    def warnings(self) -> Iterator[Doubt]:
        return few_beside_many(self.case, "the test")
