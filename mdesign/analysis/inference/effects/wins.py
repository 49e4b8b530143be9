"""The chance that a unit of one arm has a higher label than a unit of another, with ties counting half."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.design_effect import DesignEffect, design_effect
from mdesign.analysis.inference.effects.approximate import ApproximateEffect
from mdesign.analysis.inference.influence import ContrastFit, Influence
from mdesign.analysis.numerics.ranks import placements, win_chance


def against_other_arm(case: Case, is_first: np.ndarray) -> np.ndarray:
    """Return each row's placement among the rows of the other arm."""
    against = [placements(case.measured.values, case.row_weights * other) for other in (~is_first, is_first)]
    return np.where(is_first, *against)


class WinChance(ApproximateEffect):
    """The chance of a higher label, tested by the statistic of Brunner and Munzel (2000).

    As in the interval of Wilson (1927), its variance is that at the chance tested.
    """

    def __init__(
        self,
        case: Case,
        weights: np.ndarray,
        centre: float,
        influence: Influence,
        exact_p_value: float | None,
        allowing_for_design: Callable[..., DesignEffect] = design_effect,
    ) -> None:
        """Set up the test for `case`, which has the rows of the two arms alone."""
        rows = case.row_weights
        is_first = weights[case.row_arm] > 0
        centre = round(float(np.clip(centre, -0.5, 0.5)), 12) + 0.0
        self.sizes = [float(each.sum() ** 2 / (each @ each)) for each in (rows[is_first], rows[~is_first])]
        counts = np.bincount(case.measured.values.astype(int))
        self.tied = float(((counts / (counts.sum() + 1)) ** 3).sum())
        # Where the arms do not overlap, or all is tied, the placements do not vary and show nothing.
        ratio = influence.variance / self._variance(centre, centre) if influence.variance > 1e-14 else 1.0
        self.design = allowing_for_design(case, weights, influence, ratio, counts.sum() - counts.max())
        super().__init__(case, centre, 0.5, self.design.degrees_of_freedom, exact_p_value)

    @classmethod
    def by_regression(cls, case: Case, weights: np.ndarray, exact_p_value: float | None) -> "WinChance":
        is_first = weights[case.row_arm] > 0
        crude = win_chance(case.measured.values, is_first, case.row_weights)
        placed = replace(case.measured, values=against_other_arm(case, is_first))
        fit = ContrastFit(placed, case.trial.observed, weights)
        # With no adjustment, the arms' mean placements differ by 2 * crude - 1.
        return cls(case, weights, fit.estimate + 0.5 - crude, fit.influence(), exact_p_value)

    def _variance(self, effect: float, centre: float) -> float:
        """Return the estimate's variance at this effect, for independent rows.

        A larger effect than was seen needs rows that are not tied, which add to the variance.
        """
        first, second = self.sizes
        untied = (1 - self.tied) * (first + second + 1) / (3 * first * second)
        added = self.tied * max(abs(effect) - abs(centre), 0) * 2 / min(self.sizes)
        return (0.25 - effect**2) * (untied + added) + 1e-12

    def _deviate(self, effect: float) -> float:
        centre = self.centre or 0
        return (centre - effect) / math.sqrt(self.design.factor * self._variance(effect, centre))

    def _variance_of_centre(self) -> float:
        return self.design.factor * self._variance(self.centre or 0, self.centre or 0)
