"""The rule that ranks a design's allocations. It never meets the one that was drawn."""

from abc import ABC, abstractmethod
from functools import cached_property

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.omnibus import ArmMeans
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scores import Scores, studentized
from mdesign.analysis.inference.sums import Arms


class Scorer(ABC):
    def __init__(self, blinded: Blinded) -> None:
        self.blinded = blinded
        self.design = blinded.design
        self.weights = blinded.unit_weights
        self.present = blinded.present

    def scores(self, outcomes: UnderNull) -> Scores:
        """Return the statistic under every allocation."""
        return self.of_two_arms(outcomes) if len(self.blinded.arms) == 2 else self.of_several_arms(outcomes)

    @abstractmethod
    def of_two_arms(self, outcomes: UnderNull) -> Scores: ...

    def of_several_arms(self, outcomes: UnderNull) -> Scores:
        """Return, for one null, the spread of the arms' means, which orders the allocations as F does."""
        arms = ArmMeans(self.design, outcomes.columns[:, 0], self.weights)
        return Scores(arms.spread(arms.shares), 4 * outcomes.tolerance)

    @cached_property
    def two_arms(self) -> Arms:
        return Arms(self.design.rows, self.weights)

    def t_scores(self, outcomes: UnderNull, pooled: bool) -> Scores:
        """Return Student's or Welch's t."""
        difference, variance = self.two_arms.difference_and_variance(outcomes.columns, pooled)
        return studentized(difference, variance, outcomes, self.present.sum())
