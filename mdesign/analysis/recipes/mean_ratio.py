"""A ratio of means: the ratio that is tested is divided out, and what is left is analysed as a number."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.interval import Interval, accepted_hull
from mdesign.analysis.inference.response import Response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.outcomes.amount import Amount
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.results import Estimand
from mdesign.doubt import Doubt
from mdesign.errors import InputError

STEPS = np.array([2, 3, 6, 20])
"""The logarithms that are tried first, in standard errors."""
FARTHEST = np.log(1e6)
"""An interval that reaches so large a ratio is unbounded."""
NUDGE = 1e-4


class MeanRatioAnalysis(Analysis):
    outcome_type = Amount

    def __init__(self, case: Case, of_number: Callable[[Case], Analysis]) -> None:
        """`of_number` is the recipe that analyses a number."""
        self.outcome = Amount(case)
        self.case = case
        self.of_number = of_number
        self.statistic = self._at_null.statistic

    def divided_by(self, ratios: np.ndarray, **changes: np.ndarray) -> Analysis:
        """Return the analysis as a number, once each arm's outcomes are divided by its ratio."""
        plan = replace(self.plan, measure=None, margin=None, better=None, null=0.0, spreads="unlike")
        values = self.measured.values / ratios[self.case.row_arm]
        # On this scale the tolerances of a number's analysis suit a ratio.
        case = self.case.with_measured(values=values / (values.mean() or 1), **changes)
        return self.of_number(replace(case, plan=plan, is_divided=True))

    @cached_property
    def _at_null(self) -> Analysis:
        return self.divided_by(np.where(np.arange(len(self.case.arms)), self.plan.null_effect, 1))

    @cached_property
    def scores(self) -> Scores | None:
        return self._at_null.scores

    def response(self) -> Response:
        return self.statistic.response

    @cached_property
    def ratios(self) -> np.ndarray:
        """Return each arm's ratio to the control. With them divided out, the analysis finds no difference."""
        from scipy.optimize import root

        arms = np.unique(self.case.row_arm)
        means = np.array([self.outcome.mean(arm) for arm in arms])
        if not means.all():
            raise self._no_ratio(f"is 0 in every row under {self.case.arms[arms[means.argmin()]]}")
        unit = np.eye(len(self.case.arms))

        def ratios_at(factors: np.ndarray) -> np.ndarray:
            ratios = np.ones(len(unit))
            ratios[arms[1:]] = means[1:] / means[0] / np.abs(factors)
            return ratios

        def differences(factors: np.ndarray) -> list[float]:
            divided = self.divided_by(ratios_at(factors))
            return [divided.effect(unit[arm] - unit[arms[0]]).estimate or 0.0 for arm in arms[1:]]

        found = root(differences, np.ones(len(arms) - 1), tol=1e-9, options={"eps": 1e-10, "maxfev": 50})
        if np.abs(found.fun).max() > NUDGE:
            raise self._no_ratio("has an adjusted mean that is not above 0 in some arm")
        return ratios_at(found.x)

    def _no_ratio(self, cause: str) -> InputError:
        return InputError(
            f"'{self.measured.name}' {cause}, so there is no ratio of means. Use --measure difference, whose "
            "test of no effect is the same."
        )

    @cached_property
    def at_estimate(self) -> Analysis:
        return self.divided_by(self.ratios)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return MeanRatio(self, weights)

    def effect(self, weights: np.ndarray) -> Effect:
        return self._effect(weights, None)

    def of_case(self, case: Case) -> Analysis:
        return MeanRatioAnalysis(case, self.of_number)

    def estimand(self) -> Estimand:
        return replace(self.at_estimate.estimand(), name=self.outcome.effect_name)

    def assumes(self) -> str:
        if len(self.case.arms) > 2:
            return self.of_comparisons(
                "is a test of a difference, once its own ratio and the other arms' estimated ratios are "
                "divided out"
            )
        return (
            f"{self.outcome.claim} The interval holds the ratios that the same test does not reject: it is "
            "exact if the treatment multiplies every unit's outcome alike, and approximate if not."
        )

    def warnings(self) -> Iterator[Doubt]:
        yield from self.outcome.warnings()
        yield from self.at_estimate.statistic.warnings()

    def notes(self) -> Iterator[str]:
        return self.at_estimate.notes()


class MeanRatio(Effect):
    """One arm's mean over another's."""

    estimate: float

    def __init__(self, analysis: MeanRatioAnalysis, weights: np.ndarray) -> None:
        self.analysis = analysis
        self.weights = weights
        self.estimate = float(analysis.ratios[weights.argmax()] / analysis.ratios[weights.argmin()])

    def _difference_at(self, ratio: float) -> Effect:
        ratios = self.analysis.ratios * np.where(self.weights > 0, ratio / self.estimate, 1)
        return self.analysis.divided_by(ratios).effect(self.weights)

    def p_value(self, null: float) -> float:
        return self._difference_at(null).p_value(0)

    @cached_property
    def _error(self) -> float | None:
        """Return the error of the difference, over the rate at which the ratio's logarithm moves it."""
        error = self.analysis.at_estimate.effect(self.weights).standard_error()
        below, above = (
            self._difference_at(self.estimate * np.exp(step)).estimate or 0 for step in (-NUDGE, NUDGE)
        )
        return None if error is None or below <= above else error * 2 * NUDGE / (below - above)

    def standard_error(self) -> float | None:
        return self._error

    def interval(self, alpha: float) -> Interval:
        low, high = self._by_dose(alpha) if len(self.weights) == 2 else self._by_search(alpha)
        return self.estimate * low or -np.inf, self.estimate * high

    def _by_dose(self, alpha: float) -> Interval:
        """Return the ends as multiples of the estimate, by the statistic's own interval.

        To divide the treated outcomes by r is to take from each a share of 1 - 1 / r of itself.
        """
        analysis = self.analysis
        dose = analysis.at_estimate.measured.values * (analysis.case.row_arm > 0)
        low, high = analysis.divided_by(analysis.ratios, dose=dose).statistic.interval(0.0, alpha)
        return 1 / (1 - low), 1 / (1 - high) if high < 1 else np.inf

    def _by_search(self, alpha: float) -> Interval:
        def accepts(logarithms: np.ndarray) -> np.ndarray:
            return np.array([self.p_value(self.estimate * np.exp(each)) > alpha for each in logarithms])

        steps = np.append((max(self._error or 1, 1e-9) * STEPS).clip(max=FARTHEST), FARTHEST)
        low, high = accepted_hull(accepts, np.concatenate([-steps, [0], steps]), 1, 12) or (0.0, 0.0)
        return float(np.exp(low)), float(np.exp(high))
