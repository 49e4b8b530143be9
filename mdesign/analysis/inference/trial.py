"""The randomization test over a stored distribution, counted in tickets."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

import numpy as np

from mdesign.analysis.inference.response import Response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.sums import Arms
from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.options.analysis import Alternative

Values = TypeVar("Values", float, np.ndarray)


@dataclass(frozen=True, eq=False)
class Trial:
    """A design, the row that was drawn, and the side on which it is tested."""

    distribution: Distribution
    drawn: int
    alternative: Alternative

    @property
    def observed(self) -> np.ndarray:
        """Return each unit's arm in the assignment that was drawn."""
        return self.distribution.labels(self.drawn)

    @property
    def sides(self) -> int:
        return 2 if self.alternative == "two-sided" else 1

    @property
    def least_tickets(self) -> int:
        """Return the tickets of the assignments that no test can tell from the one drawn.

        They are itself and, unless the test has a side, those that differ from it only in the arms' names.
        """
        design = self.distribution
        if design.arms == 2 and self.alternative != "two-sided":
            return int(design.tickets[self.drawn])
        # Renaming the arms leaves each of them one of the drawn row's groups.
        groups = bits.keys(bits.pack(self.observed == np.arange(design.arms)[:, None]))
        is_renamed = [np.isin(bits.keys(design.members(arm)), groups) for arm in range(1, design.arms)]
        return int(design.tickets @ np.all(is_renamed, axis=0))

    def arms(self, response: Response) -> Arms:
        return Arms(self.distribution.rows, response.weights)

    def drawn_arms(self, response: Response) -> Arms:
        return Arms(self.distribution.rows[[self.drawn]], response.weights)

    def tickets_to_accept(self, alpha: float) -> int:
        """Return the fewest tickets that make p > alpha."""
        return int(Fraction(str(alpha)) * self.distribution.total) + 1

    def critical_value(self, extremity: np.ndarray, alpha: float) -> float:
        """Return the assignments' extremity beyond which lies at most alpha of the tickets."""
        order = np.argsort(-extremity)
        running = np.cumsum(self.distribution.tickets[order])
        return float(extremity[order[np.searchsorted(running, self.tickets_to_accept(alpha))]])

    def in_tickets(self, p_value: float) -> float:
        """Return a large-sample p-value rounded up to whole tickets.

        It then claims no more than the design could show.
        """
        total = self.distribution.total
        return min(max(math.ceil(p_value * total), 1), total) / total

    def extremity(self, values: np.ndarray) -> np.ndarray:
        """Return how extreme these values of the test's statistic are. Among several arms it has no sign."""
        return np.abs(values) if self.distribution.arms > 2 else self.extremity_of_contrast(values)

    def extremity_of_contrast(self, values: Values) -> Values:
        if self.alternative == "two-sided":
            return abs(values)
        return values if self.alternative == "greater" else -values

    def extreme_tickets(self, scores: Scores) -> np.ndarray:
        """Return, for each effect, the tickets of the assignments at least as extreme as the one drawn."""
        extremity = self.extremity(scores.values)
        return self.distribution.tickets @ (extremity >= extremity[self.drawn] - scores.tolerance)

    def p_value(self, scores: Scores) -> float:
        """Return the p-value of the first effect in `scores`."""
        return int(self.extreme_tickets(scores)[0]) / self.distribution.total

    def max_t(self, each: list[Scores]) -> tuple[list[float], list[float]]:
        """Return the outcomes' family-wise p-values, as Westfall and Young (1993) give them: in two lists.

        In the first, a single step, each outcome is set against the most extreme of all. In the second, which
        steps down, it is set against those that are no more extreme than itself.

        A statistic is first divided by its spread over the design, so that units of measure drop out.
        """
        tickets = self.distribution.tickets
        total = self.distribution.total
        values = np.hstack([scores.values for scores in each])
        tolerance = np.concatenate([scores.tolerance for scores in each])
        spread = np.sqrt(tickets / total @ np.square(values))
        varies = spread > tolerance
        spread = np.where(varies, spread, 1)
        extremity = np.where(varies, self.extremity(values) / spread, -np.inf)
        margin = np.where(varies, tolerance / spread, 0)
        thresholds = extremity[self.drawn] - margin
        order = np.argsort(thresholds, kind="stable")
        largest = np.maximum.accumulate((extremity + margin)[:, order], axis=1)
        stepped = np.maximum.accumulate((tickets @ (largest >= thresholds[order]))[::-1])[::-1]
        single = tickets @ (largest[:, -1:] >= thresholds)
        stepped = stepped[np.argsort(order)]
        return [int(each) / total for each in single], [int(each) / total for each in stepped]
