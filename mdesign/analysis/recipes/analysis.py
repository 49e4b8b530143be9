"""What every type of outcome declares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import ConstantEffect, Effect
from mdesign.analysis.inference.response import Response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.numerics.regression import Regression
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.analysis.results import Arm, Estimand, Summary
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE, Measure
from mdesign.text import phrase

FAMILY = "Family-wise p-values are Holm's; the intervals are not adjusted."


class Endpoint(ABC):
    """One outcome of a trial, of this type, with the statistic that tests it."""

    name: ClassVar[str]
    approximate_test: ClassVar[str] = "score test"
    """The name of the test of a null that is not sharp."""
    measures: ClassVar[tuple[Measure, ...]]
    """The measures that its effect can take."""
    mean_name: ClassVar[str | None] = None
    """What an arm's mean is called, where the effect compares such means."""
    model: ClassVar[str | None] = None
    """The model that adjusts, unless the plan says which."""
    adds_a_constant: ClassVar[bool] = False
    """Whether any effect could be the same for every unit, and so be taken out of the outcomes."""

    def __init__(self, case: Case, statistic: type[Statistic]) -> None:
        self.case = case
        self.measured = case.measured
        self.plan = case.plan
        self.statistic = statistic(self.scored, self.response())

    @property
    def scored(self) -> Case:
        """Return the case as its statistic sees it."""
        return self.case

    @classmethod
    @abstractmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool: ...

    @classmethod  # noqa: B027
    def check(cls, measured: Measured, plan: Plan) -> None:
        """Raise if the plan does not suit this outcome. The arms may not be known."""

    @abstractmethod
    def response(self) -> Response:
        """Return one number for each unit, found without the arms."""

    @property
    def has_sharp_null(self) -> bool:
        """Say whether the plan's null fixes what each unit's outcome would have been in every arm."""
        return self.adds_a_constant or self.plan.tests_no_effect

    @property
    def is_exact(self) -> bool:
        return self.has_sharp_null and not self.measured.has_gaps

    @property
    def estimator(self) -> str | None:
        """Return the estimator's name, where the estimate is not the usual one."""
        return self.statistic.estimator

    @cached_property
    def scores(self) -> Scores | None:
        """Return the statistic under every assignment at the plan's null, or None if that does not fix it."""
        return self.statistic.scores_at(0) if self.has_sharp_null else None

    def exact_p_value(self) -> float | None:
        """Return the exact p-value of no effect between two arms, or None among more."""
        if len(self.case.arms) > 2:
            return None
        return self.case.trial.p_value(self.scores or self.statistic.scores_at(0))

    @abstractmethod
    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        """Return the contrast, where the strata need no more allowance."""

    def effect(self, weights: np.ndarray) -> Effect:
        """Return the contrast with these weights for the arms."""
        if self.adds_a_constant and len(weights) == 2:
            # The statistic makes this estimate, and allows for the strata itself.
            return ConstantEffect(self.statistic)
        fair = self
        if self.case.ratios_differ:
            fair = self.of_case(strata.reweighted(self.case, weights, list(self.statistic.adjusted_for)))
        return fair._effect(weights, self.exact_p_value())

    def effects_by_visit(self, weights: np.ndarray) -> dict[str, Effect]:
        """Return the contrast at each visit, if the outcome has several."""
        return {}

    def tested(self, weights: np.ndarray) -> tuple[Effect, float]:
        """Return the contrast with these weights, and its p-value at the plan's null."""
        effect = self.effect(weights)
        if self.scores and len(weights) == 2:
            return effect, self.case.trial.p_value(self.scores)
        return effect, effect.p_value(self.plan.null_effect)

    def of_case(self, case: Case) -> Self:
        """Return the same analysis of other rows."""
        return type(self)(case, type(self.statistic))

    @property
    def bounds(self) -> tuple[float, float] | None:
        """Return the least and the greatest outcome that there could be, if it has such limits."""
        return None

    def crude(self, values: np.ndarray, treated: np.ndarray, weights: np.ndarray) -> float:
        """Return the unadjusted effect between two arms of rows like these."""
        first, second = (float(np.average(values, weights=weights * side)) for side in (~treated, treated))
        return self.plan.scale.between(first, second)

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

    @property
    def claim(self) -> str:
        """Return a sentence on whether the outcome's p-value is exact."""
        subject = "The p-value" if len(self.case.arms) == 2 else "The global p-value"
        if self.is_exact:
            return f"{subject} is exact."
        if self.has_sharp_null:
            measured = self.measured
            reasons = phrase(
                "who is in the subset" if measured.outside else "",
                "whose outcome is missing" if measured.lost_ids or measured.dropped_rows else "",
                by=", or ",
            )
            return f"{subject} holds only if the arm does not affect {reasons}."
        return f"{subject} of this null is approximate."

    def rests_on(self, model: str) -> str:
        """Return the sentence that says that the intervals are approximate, and assume this model."""
        same = ", the same at all values of the adjusting columns" if self.plan.adjust else ""
        if len(self.case.arms) == 2:
            return f"The interval is approximate: it assumes {model}{same}."
        return (
            f"The comparisons are approximate: each uses its own two arms, and assumes {model}{same}. "
            f"{FAMILY}"
        )

    def warnings(self) -> Iterator[str]:
        if not np.ptp(self.measured.values):
            yield f"'{self.measured.name}' is constant, so it holds no evidence of an effect."

    def notes(self) -> Iterator[str]:
        yield from self.statistic.notes()
        if (derived := self.measured.is_derived) is not None:
            shares = (
                f"{derived[self.case.row_arm == k].mean():.1%} under {arm}"
                for k, arm in enumerate(self.case.arms)
            )
            yield f"By DTYPE, '{self.measured.name}' was imputed or derived for {', '.join(shares)}."

    @property
    def effect_name(self) -> str:
        return self.plan.scale.words

    @property
    def adjusted_for(self) -> list[str]:
        """Return the names of the columns that the estimate allows for."""
        return [column.name for column in self.statistic.adjusted_for]

    @property
    def is_conditional(self) -> bool:
        """Say whether the effect is one among units that are alike at baseline, and no average."""
        return False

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
            name=self.effect_name,
            population=population,
            adjusted_for=tuple(self.adjusted_for),
            model=self.model or self.plan.model,
            adjustment=self.adjustment,
            estimator=self.estimator,
            is_conditional=self.is_conditional,
        )
        if not self.statistic.estimates_shift:
            return estimand
        columns = ", ".join(self.plan.adjust) or "the baseline covariates"
        return replace(estimand, name="shift", adjustment=f"learned from {columns}", is_shift=True)

    def average(self) -> "Endpoint | None":
        """Return the analysis of the average effect, where the estimate is of something else."""
        return None

    def mean(self, arm: int) -> float:
        """Return the arm's mean outcome, with rows counting as they do in the test."""
        rows = self.case.row_arm == arm
        values = self.measured.values[rows]
        mean = float(np.average(values, weights=self.case.row_weights[rows]))
        return mean if abs(mean) > 1e-14 * np.abs(values).max() else 0.0

    def plain_difference(self) -> float | None:
        """Return the unadjusted difference between two arms, where the effect is a difference."""
        return self.mean(1) - self.mean(0) if self.plan.scale is DIFFERENCE else None

    def spread(self) -> float | None:
        """Return the standard deviation within the arms, where the effect is in the outcome's own unit."""
        return None

    @abstractmethod
    def summary(self, arm: int) -> Summary: ...

    def described(self, arm: int) -> Arm:
        rows = self.case.row_arm == arm
        inside = self.case.trial.observed == arm
        absences = self.case.absences
        chosen = inside & absences.is_in_subset
        units = len(np.unique(self.measured.unit[rows]))
        return Arm(
            name=self.case.arms[arm],
            randomized=int(inside.sum()),
            outside_subset=int((inside & ~chosen).sum()),
            missing=int(chosen.sum()) - units,
            missing_rows=int(absences.rows[inside].sum()),
            units=units,
            rows=int(rows.sum()),
            summary=self.summary(arm),
        )
