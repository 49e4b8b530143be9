"""A difference in clusters' risks, whose interval inverts the randomization test as a number's does."""

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.interval import Interval
from mdesign.analysis.inference.regressions import AtAnyEffect, Contrasts
from mdesign.analysis.inference.response import Response
from mdesign.analysis.inference.welch import arm_weights, welch_parts
from mdesign.options.measures import DIFFERENCE

FEWEST_EVENTS = 10
FEWEST_CLUSTERS = 6
MANY_CLUSTERS = 40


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


def has_few_clusters(case: Case) -> bool:
    """Say whether a large-sample interval of two arms' risks would have too few degrees of freedom."""
    is_plain = len(case.arms) == 2 and case.plan.tests_no_effect and not case.ratios_differ
    return is_plain and case.units_with_outcome < MANY_CLUSTERS and risks_are_like_numbers(case)


def inverted_interval(case: Case, response: Response, centre: float, alpha: float) -> Interval:
    """Return the differences that Welch's t of the clusters, counted over the design, does not reject."""

    def at(effects: np.ndarray) -> Contrasts:
        return Contrasts(*welch_parts(case.design, arm_weights(case), response.under(effects)))

    error = float(np.sqrt(at(np.array([centre])).variances[case.drawn, 0]))
    low, high = AtAnyEffect(at, centre, max(error, 1e-3)).interval(case.trial, alpha)
    return max(low, -1.0), min(high, 1.0)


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
