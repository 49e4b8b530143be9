"""The score statistic of Miettinen and Nurminen (1985) for arms' risks.

It allows for skewness as Gart and Nam (1988) do.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.design_effect import DesignEffect, design_effect
from mdesign.analysis.inference.effects.approximate import ApproximateEffect
from mdesign.analysis.inference.influence import Influence
from mdesign.analysis.inference.interval import Interval
from mdesign.analysis.numerics.likelihoods import FAR
from mdesign.options.measures import DIFFERENCE, ODDS_RATIO, Measure


def _constrained_risk(risk: float, multiplier: float) -> float:
    """Return the p in [0, 1] that maximizes the log-likelihood of one row, less multiplier * p."""
    if multiplier < 0:
        return 1 - _constrained_risk(1 - risk, -multiplier)
    return 2 * risk / (1 + multiplier + math.sqrt(max((1 + multiplier) ** 2 - 4 * multiplier * risk, 0)))


@dataclass(frozen=True)
class RiskTable:
    """The arms of one contrast: each one's risk, its rows, and its weight, which for a ratio is -1 or 1."""

    risks: Sequence[float]
    rows: Sequence[float]
    weights: Sequence[float]
    scale: Measure

    def centre(self) -> float | None:
        """Return the contrast on the working scale, or None for a ratio of nothing to nothing."""
        if not self.scale.is_ratio:
            return round(float(np.dot(self.weights, self.risks)), 12) + 0.0
        control, treated = np.array(self.risks)[np.argsort(self.weights)].tolist()
        ratio = self.scale.between(control, treated)
        if math.isnan(ratio):
            return None
        return round(math.log(ratio), 12) if ratio else -math.inf

    def _linear(self, effect: float) -> tuple[list[float], float]:
        """Return the null as a linear constraint: the coefficients of the risks, and the sum they give."""
        if self.scale is DIFFERENCE:
            return list(self.weights), effect
        return [weight * math.exp(-weight * effect / 2) for weight in self.weights], 0.0

    def likeliest(self, effect: float) -> list[float]:
        """Return the risks of greatest likelihood among those with this effect."""
        from scipy.optimize import brentq

        if self.scale is ODDS_RATIO:

            def with_odds(level: float) -> list[float]:
                return [1 / (1 + math.exp(-level - weight * effect / 2)) for weight in self.weights]

            def excess(level: float) -> float:
                return sum(
                    m * (p - seen) for m, p, seen in zip(self.rows, with_odds(level), self.risks, strict=True)
                )

            return with_odds(
                brentq(excess, -50, 50, xtol=1e-13)
                if excess(-50) < 0 < excess(50)
                else -math.copysign(50, excess(0))
            )
        coefficients, target = self._linear(effect)

        def with_multiplier(place: float) -> list[float]:
            # Lagrange's multiplier is sinh(place), so that a short search spans every size.
            return [
                _constrained_risk(seen, math.sinh(place) * c / m)
                for seen, c, m in zip(self.risks, coefficients, self.rows, strict=True)
            ]

        def gap(place: float) -> float:
            return sum(c * p for c, p in zip(coefficients, with_multiplier(place), strict=True)) - target

        far = math.copysign(60, gap(0))
        return with_multiplier(brentq(gap, 0, far, xtol=1e-13) if gap(0) * gap(far) <= 0 else far)

    def deviate(self, effect: float, factor: float) -> float:
        """Return the score statistic at this effect, with its variance multiplied by `factor`.

        Skewness is allowed for only where that widens the interval.
        """
        risks = np.clip(self.likeliest(effect), 0, 1)
        rows = np.array(self.rows)
        spreads = risks * (1 - risks)
        coefficients = np.array(self._linear(effect)[0])
        if self.scale is ODDS_RATIO:
            coefficients = self.weights / np.maximum(spreads, 1e-30)
        gap = float(coefficients @ (self.risks - risks))
        variance = float(np.square(coefficients) @ (spreads / rows)) * rows.sum() / max(rows.sum() - 1, 1)
        if abs(gap) < 1e-12:
            return 0.0
        score = gap / math.sqrt(factor * variance + 1e-60)
        third_cumulant = float(coefficients**3 @ (spreads * (1 - 2 * risks) / np.square(rows)))
        skew_term = third_cumulant / (variance + 1e-60) ** 1.5 * math.sqrt(max(factor, 1)) / 6
        if (discriminant := 1 + 4 * skew_term * (score + skew_term)) < 0:
            return score
        corrected = 2 * (score + skew_term) / (1 + math.sqrt(discriminant))
        return sorted([0.0, score, corrected])[1]

    def variance(self, scale: Measure) -> float:
        """Return the variance of the contrast on this scale, or of its logarithm, for independent rows."""
        risks = np.clip(self.risks, 0, 1)
        spreads = risks * (1 - risks)
        slopes = scale.mean_per_effect(risks)
        return float(
            np.square(self.weights / np.maximum(slopes, 1e-30))
            @ (spreads / np.maximum(np.array(self.rows) - 1, 1))
        )


class RiskContrast(ApproximateEffect):
    by_design: Callable[[float], Interval] | None = None
    """A function of alpha that gives the interval, where the score test cannot."""

    def __init__(
        self,
        case: Case,
        table: RiskTable,
        centre: float | None,
        design: DesignEffect,
        exact_p_value: float | None,
    ) -> None:
        self.table = table
        self.design = design
        limit = FAR if table.scale.is_ratio else float(sum(weight for weight in table.weights if weight > 0))
        super().__init__(case, centre, limit, design.degrees_of_freedom, exact_p_value)

    @classmethod
    def of_influence(
        cls,
        case: Case,
        weights: np.ndarray,
        centre: float | None,
        influence: Influence,
        influence_scale: Measure,
        exact_p_value: float | None,
    ) -> "RiskContrast":
        """Return the contrast whose estimate is `centre`, with a design effect from the units' influence.

        An adjusted `centre` stands in the table as the likeliest risks that have it.
        """
        arms = np.flatnonzero(weights)
        measured = case.measured
        scale = case.plan.scale
        mass, squares, events = (
            np.bincount(case.row_arm, case.row_weights * each)[arms]
            for each in (1, case.row_weights, measured.values)
        )
        rows = (np.square(mass) / squares).tolist()
        table = RiskTable(np.clip(events / mass, 0, 1).tolist(), rows, weights[arms].tolist(), scale)
        crude = table.variance(influence_scale)
        if centre is not None and math.isfinite(centre):
            table = RiskTable(table.likeliest(centre), rows, table.weights, scale)
        seen = measured.values[weights[case.row_arm] != 0]
        modelled = table.variance(influence_scale)
        ratio = influence.variance / modelled if min(crude, modelled) > 1e-14 else 1.0
        is_plain = not case.has_clusters and not measured.baseline and abs(ratio - 1) < 1e-6
        design = design_effect(
            case, weights, influence, None if is_plain else ratio, min(seen.sum(), len(seen) - seen.sum())
        )
        return cls(case, table, centre, design, exact_p_value)

    def interval(self, alpha: float) -> Interval:
        return self.by_design(alpha) if self.by_design else super().interval(alpha)

    def _deviate(self, effect: float) -> float:
        return self.table.deviate(effect, self.design.factor)

    def _variance_of_centre(self) -> float:
        return self.design.factor * self.table.variance(self.measure)
