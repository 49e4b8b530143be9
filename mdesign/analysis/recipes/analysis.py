"""What every analysis of an outcome declares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.means import LinearContrast
from mdesign.analysis.inference.response import Response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.numerics.regression import Regression
from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.recipes.statistic import ConstantEffect, Statistic
from mdesign.analysis.results import Arm, Estimand, Shrunk
from mdesign.doubt import Doubt
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import HAZARD_RATIO, ODDS_RATIO

FAMILY = "Family-wise p-values are Holm's; the intervals are not adjusted."


class Analysis(ABC):
    """One outcome, with the statistic that tests it and the way in which its effects are estimated."""

    outcome_type: ClassVar[type[Outcome]]
    approximate_test: ClassVar[str] = "score test"
    """The name of the test of a null that is not sharp."""
    model: ClassVar[str | None] = None
    """The model that adjusts, unless the plan says which."""

    def __init__(self, case: Case, statistic: type[Statistic]) -> None:
        self.outcome = self.outcome_type(case)
        self.case = case
        self.statistic = statistic(self.scored, self.response())

    @property
    def measured(self) -> Measured:
        return self.case.measured

    @property
    def plan(self) -> Plan:
        return self.case.plan

    @property
    def scored(self) -> Case:
        """Return the case as its statistic sees it."""
        return self.case

    @abstractmethod
    def response(self) -> Response:
        """Return one number for each unit, found without the arms."""

    @property
    def estimator(self) -> str | None:
        """Return the estimator's name, where the estimate is not the usual one."""
        return self.statistic.estimator

    @cached_property
    def scores(self) -> Scores | None:
        """Return the statistic under every assignment at the plan's null, or None if that does not fix it."""
        return self.statistic.scores_at(0) if self.outcome.has_sharp_null else None

    def exact_p_value(self) -> float | None:
        """Return the exact p-value of no effect between two arms, or None among more."""
        if len(self.case.arms) > 2:
            return None
        return self.case.trial.p_value(self.scores or self.statistic.scores_at(0))

    @property
    def pools_variance(self) -> bool:
        """Say whether the comparisons among several arms take them to spread alike."""
        return False

    @abstractmethod
    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        """Return the contrast, where the strata need no more allowance."""

    def effect(self, weights: np.ndarray) -> Effect:
        """Return the contrast with these weights for the arms."""
        if self.outcome.adds_a_constant and len(weights) == 2:
            # The statistic makes this estimate, and allows for the strata itself.
            return ConstantEffect(self.statistic)
        fair = self
        if self.case.ratios_differ:
            fair = self.of_case(strata.reweighted(self.case, weights, list(self.statistic.adjusted_for)))
        # Released recipes raise the p-value of a null near no effect to that of no effect. Newer ones do not.
        stands_alone = not (self.plan.keeps_released_figures or self.plan.tests_no_effect)
        return fair._effect(weights, None if stands_alone else self.exact_p_value())

    def linear_contrast(self, weights: np.ndarray) -> LinearContrast | None:
        """Return the contrast's fit, where it is one of the units' means."""
        return None

    def effects_by_visit(self, weights: np.ndarray) -> dict[str, Effect]:
        """Return the contrast at each visit, if the outcome has several."""
        return {}

    def tested(self, weights: np.ndarray) -> tuple[Effect, float]:
        """Return the contrast with these weights, and its p-value at the plan's null."""
        effect = self.effect(weights)
        if len(weights) == 2 and self.scores:
            return effect, self.case.trial.p_value(self.scores)
        return effect, effect.p_value(self.plan.null_effect)

    def of_case(self, case: Case) -> "Analysis":
        """Return the same analysis of other rows."""
        return type(self)(case, type(self.statistic))

    def pair(self, weights: np.ndarray) -> Case:
        """Return the case with only the rows of the two arms that these weights compare.

        Raise if the adjustment has absorbed their contrast.
        """
        case = self.case.of_pair(weights)
        arm = 1.0 * (weights[case.row_arm] > 0)
        left = Regression(case.measured.baseline, len(arm)).residuals(arm)
        if left @ left <= 1e-7 * np.square(arm - arm.mean()).sum():
            raise case.not_estimable()
        return case

    @abstractmethod
    def assumes(self) -> str:
        """Return what the p-value and the interval assume, in whole sentences."""

    def approximately(self, it: str, each: str = "") -> str:
        """Return sentences on what the p-value is, and on what `it`, the approximate interval, does.

        Among several arms they say what `each` comparison does, which by default is the same.
        """
        if len(self.case.arms) == 2:
            return f"{self.outcome.claim} The interval is approximate: it {it}."
        return self.of_comparisons(each or it)

    def of_comparisons(self, each: str) -> str:
        return f"{self.outcome.claim} The comparisons are approximate: each {each}. {FAMILY}"

    def rests_on(self, model: str) -> str:
        """Return sentences on what the p-value is, and that the intervals assume this model."""
        same = ", the same at all values of the adjusting columns" if self.plan.adjust else ""
        assumes = f"assumes {model}{same}"
        return self.approximately(assumes, each=f"uses its own two arms, and {assumes}")

    def warnings(self) -> Iterator[Doubt]:
        return self.outcome.warnings()

    def notes(self) -> Iterator[str]:
        yield from self.statistic.notes()
        yield from self.outcome.notes()

    @property
    def adjusted_for(self) -> list[str]:
        """Return the names of the columns that the estimate allows for."""
        return [column.name for column in self.statistic.adjusted_for]

    @property
    def is_conditional(self) -> bool:
        """Say whether the effect is one among units that are alike at baseline, and no average.

        Adjusting moves a ratio of odds or of hazards away from 1, even where the arms are balanced.
        """
        return self.plan.scale in (ODDS_RATIO, HAZARD_RATIO) and bool(self.measured.baseline)

    @property
    def shrunk(self) -> Shrunk | None:
        return None

    @property
    def adjustment(self) -> str:
        if self.plan.adjust:
            return f"with {self.plan.model} adjustment for {', '.join(self.plan.adjust)}"
        return f"adjusted for {', '.join(self.adjusted_for)}" if self.adjusted_for else ""

    def estimand(self) -> Estimand:
        case = self.case
        population: Literal["unit", "cluster", "participant"] = "unit"
        if self.plan.weights:
            population = "participant"
        elif case.has_cluster_design or (case.has_clusters and not self.measured.repeats):
            population = "cluster"
        estimand = Estimand(
            name=self.outcome.effect_name,
            population=population,
            adjusted_for=tuple(self.adjusted_for),
            model=self.model or self.plan.model,
            adjustment=self.adjustment,
            estimator=self.estimator,
            is_conditional=self.is_conditional,
            shrunk=self.shrunk,
        )
        if not self.statistic.estimates_shift:
            return estimand
        columns = ", ".join(self.plan.adjust) or "the baseline covariates"
        return replace(estimand, name="shift", adjustment=f"learned from {columns}", is_shift=True)

    def average(self) -> "Analysis | None":
        """Return the analysis of the average effect, where the estimate is of something else."""
        return None

    def described(self, arm: int) -> Arm:
        return self.outcome.described(arm)
