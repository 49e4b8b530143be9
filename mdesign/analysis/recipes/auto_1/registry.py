"""`auto`: its own test, and between two arms what adjusted-1 estimates."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.response import Response
from mdesign.analysis.outcomes.registry import type_of
from mdesign.analysis.recipes.adjusted_1 import registry as adjusted_1
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.auto_1.learned import Learned
from mdesign.analysis.recipes.classical import registry as classical
from mdesign.analysis.recipes.classical.numbers import NumberAnalysis
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.analysis.results import Estimand
from mdesign.doubt import Doubt


class ShiftWithAverage(NumberAnalysis):
    def average(self) -> Analysis:
        return adjusted_1.analysis_of(self.case)


class LearnedTestWithAdjustedEstimate(Analysis):
    """The learned test and the adjusted estimate use the same columns, and neither is moved by the other."""

    def __init__(self, case: Case, statistic: type[Statistic]) -> None:
        self.learned = _with_usual_estimate(case)
        self.adjusted = adjusted_1.analysis_of(case)
        self.outcome = self.learned.outcome
        self.statistic = self.learned.statistic
        self.case = case

    def response(self) -> Response:
        return self.learned.response()

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        effect = self.adjusted.effect(weights)
        effect.exact_p_value = exact_p_value
        return effect

    def effect(self, weights: np.ndarray) -> Effect:
        return self._effect(weights, self.exact_p_value())

    def estimand(self) -> Estimand:
        return self.adjusted.estimand()

    def assumes(self) -> str:
        return f"{self.adjusted.assumes()} The estimate and the interval are those of the recipe adjusted-1."

    def warnings(self) -> Iterator[Doubt]:
        return self.learned.warnings()

    def notes(self) -> Iterator[str]:
        yield from self.learned.notes()
        yield from self.adjusted.notes()


def _with_usual_estimate(case: Case) -> Analysis:
    return classical.ANALYSES[type_of(case.measured, case.plan)](case, Learned)


def analysis_of(case: Case) -> Analysis:
    if len(case.arms) == 2 and case.measured.is_number:
        return ShiftWithAverage(case, Learned)
    if len(case.arms) == 2 and case.plan.tests_no_effect:
        return LearnedTestWithAdjustedEstimate(case, Learned)
    # Here auto's p-values are those of the usual estimates, which must therefore stay.
    return _with_usual_estimate(case)
