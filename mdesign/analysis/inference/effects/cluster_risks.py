"""A difference in clusters' risks, whose interval inverts the randomization test as a number's does."""

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.interval import Interval
from mdesign.options.measures import DIFFERENCE

FEWEST_EVENTS = 10
FEWEST_CLUSTERS = 6


def risks_are_like_numbers(blinded: Blinded) -> bool:
    """Say whether a difference of clusters' risks has events enough to be taken out of their totals.

    With fewer, most clusters have a risk of 0, from which nothing can be taken, and intervals fall short.
    """
    measured = blinded.measured
    if not measured.is_binary or blinded.plan.scale is not DIFFERENCE:
        return False
    is_rarer = measured.values == (measured.values.mean() < 0.5)
    return bool(
        len(measured.unit) >= 2 * blinded.units_with_outcome
        and is_rarer.sum() >= FEWEST_EVENTS
        and len(np.unique(measured.unit[is_rarer])) >= FEWEST_CLUSTERS
    )


class RiskAsNumber(Effect):
    """A contrast of means, for risks. No effect lies beyond what risks of 0 and 1 would give."""

    def __init__(self, of_means: Effect, weights: np.ndarray) -> None:
        self.of_means = of_means
        self.limit = float(weights.clip(0).sum())
        self.estimate = of_means.estimate and self._possible(of_means.estimate)

    def _possible(self, effect: float) -> float:
        return min(max(effect, -self.limit), self.limit)

    def p_value(self, null: float) -> float:
        return self.of_means.p_value(null)

    def standard_error(self) -> float | None:
        return self.of_means.standard_error()

    def interval(self, alpha: float) -> Interval | None:
        ends = self.of_means.interval(alpha)
        return ends and (self._possible(ends[0]), self._possible(ends[1]))
