"""What every test statistic declares."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.means import fit_of_unit_means
from mdesign.analysis.inference.influence import TREATED_LESS_CONTROL, ContrastFit, Influence
from mdesign.analysis.inference.interval import Interval, estimate, scanned_interval
from mdesign.analysis.inference.response import Response, UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.standard_error import standard_error
from mdesign.analysis.support.advice import adjusted_or
from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.model.units import Column

FEW_UNITS = 10
"""With fewer in the smaller of unequal arms, even a standard error of its own is not enough."""
UNLIKE = 1.4
"""A ratio of spreads past which ranks lose their size."""


class Statistic:
    """A statistic of one outcome. The outcome's type supplies the response: one number for each unit."""

    name: ClassVar[str]
    scorer_type: ClassVar[type[Scorer]]
    is_studentized: ClassVar[bool] = False
    gives_interval: ClassVar[bool] = True
    compares_means: ClassVar[bool] = False
    """Whether the comparisons among several arms are made with a statistic of its kind."""
    fits_each_arm: ClassVar[bool] = False
    """Whether they come from its own `contrast`, and a t test."""
    allows_for_strata: ClassVar[bool] = False
    """Whether it compares within strata of different ratios by itself, and takes the response as it is."""
    interval_assumes: ClassVar[str] = "The interval assumes that the effect is the same for every unit."

    def __init__(self, case: Case, response: Response) -> None:
        self.case = case
        self.trial = case.trial
        self.response = response if self.allows_for_strata else strata.aligned(case, response)

    @property
    def estimator(self) -> str | None:
        """Return the estimator's name, where the estimate is not the usual one."""
        return None

    @property
    def estimates_shift(self) -> bool:
        """Say whether its estimate is a shift, and not an average effect."""
        return False

    @cached_property
    def scorer(self) -> Scorer:
        return self.scorer_type(self.case.blinded)

    def under_null(self, effects: np.ndarray) -> UnderNull:
        """Return the outcomes with each constant effect taken out. Only this step of a test uses the arms."""
        return self.response.under_null(effects)

    def scores_at(self, effect: float) -> Scores:
        """Return the test's statistic under every assignment."""
        return self.scorer.scores(self.under_null(np.array([effect])))

    def scores(self, effects: np.ndarray) -> Scores:
        """Return the statistic of two arms at many effects, for an interval. It may take a shortcut."""
        return self.scorer.of_two_arms(self.under_null(effects))

    def estimate(self) -> float | None:
        """Return the difference between two arms, or None if the adjustment has absorbed the treatment."""
        return estimate(self.trial, self.response)

    def influence(self) -> Influence:
        """Return the units' influence on the estimated difference between two arms."""
        case = self.case
        if case.ratios_differ:
            case = strata.reweighted(case, TREATED_LESS_CONTROL, case.measured.baseline)
        return ContrastFit(case.measured, self.trial.observed, TREATED_LESS_CONTROL).influence()

    @property
    def adjusted_for(self) -> Sequence[Column]:
        """Return the baseline columns that its estimate allows for, with a value for each row."""
        return self.case.measured.baseline

    def standard_error(self, centre: float) -> float | None:
        """Return the standard error of the estimate `centre`."""
        return standard_error(self.case, TREATED_LESS_CONTROL, self.influence(), self.adjusted_for)

    def contrast(self, weights: np.ndarray) -> tuple[float, Influence]:
        """Return the estimate of this contrast of several arms' means, and the units' influence on it."""
        fit = fit_of_unit_means(self.case, weights)
        return fit.estimate if abs(fit.estimate) > 1e-12 else 0.0, fit.influence()

    def interval(self, centre: float, alpha: float) -> Interval:
        """Return the confidence interval for a constant effect, whose estimate is `centre`."""
        return scanned_interval(self.trial, self.scores, self.response, [centre], alpha)

    def notes(self) -> Iterator[str]:
        """Yield what a reader should know of this statistic, on this outcome."""
        yield from ()

    def warnings(self) -> Iterator[Doubt]:
        """Yield a warning where unlike spreads could make it reject a true average effect too often."""
        case = self.case
        if case.has_unequal_arms:
            yield Doubt(
                "unequal-arms",
                f"The arms are unequal ({listing(case.sizes, 12)}). {self.name} tests a constant effect, "
                "and if a smaller arm's outcomes vary more, it rejects a true average effect too often. "
                f"To allow for that, use {adjusted_or(case.request, 'robust')}.",
            )


class Studentized(Statistic):
    """A difference over its standard error."""

    is_studentized = True

    def warnings(self) -> Iterator[Doubt]:
        return few_beside_many(self.case, self.name)

    def notes(self) -> Iterator[str]:
        case = self.case
        values = self.case.measured.values
        if np.ptp(values) and not all(np.ptp(values[case.row_arm == arm]) for arm in range(len(case.arms))):
            yield (
                f"An arm has no variance in '{case.measured.name}'. It adds none to the standard error, and "
                "a difference with no variance at all counts as infinitely extreme."
            )


class ConstantEffect(Effect):
    """The effect between two arms, where the treatment adds the same to every unit's outcome."""

    estimate: float

    def __init__(self, statistic: Statistic, gives_interval: bool = True) -> None:
        if (estimate := statistic.estimate()) is None:
            raise statistic.case.not_estimable()
        self.tested_by = statistic
        self.estimate = estimate
        self.gives_interval = gives_interval and statistic.gives_interval

    def p_value(self, null: float) -> float:
        return self.tested_by.trial.p_value(self.tested_by.scores_at(null))

    def interval(self, alpha: float) -> Interval | None:
        return self.tested_by.interval(self.estimate, alpha) if self.gives_interval else None

    def standard_error(self) -> float | None:
        return self.tested_by.standard_error(self.estimate)


def has_small_arm(case: Case) -> bool:
    """Say whether an arm has under FEW_UNITS or, for a one-sided test, under twice as many."""
    return bool(case.sizes.min() * case.trial.sides < 2 * FEW_UNITS)


def few_beside_many(case: Case, test: str) -> Iterator[Doubt]:
    """Yield a warning if a small arm is beside a larger, for a test that takes each arm's spread from it."""
    if len(case.arms) == 2 and case.has_unequal_arms and has_small_arm(case):
        yield Doubt(
            "small-arm",
            f"An arm of {case.sizes.min()} beside a larger one shows its spread poorly. If its outcomes "
            f"vary more, {test} rejects a true average effect too often. To be safe, halve --alpha.",
        )


def unlike_spreads(statistic: Statistic, values: np.ndarray) -> Iterator[Doubt]:
    """Yield a warning, for a test of a shift, if the values plainly spread more in one of two arms.

    They are those of the units with an outcome. The check follows Brown and Forsythe (1974).
    """
    arm = statistic.trial.observed[statistic.response.present]
    arms = values[arm == 0], values[arm == 1]
    low, high = sorted((np.abs(each - np.median(each)) for each in arms), key=np.mean)
    error = np.sqrt(low.var() / len(low) + high.var() / len(high))
    if min(map(len, arms)) >= FEW_UNITS and high.mean() > max(UNLIKE * low.mean(), low.mean() + 2.5 * error):
        yield Doubt(
            "unlike-spreads",
            f"The arms' spreads differ in '{statistic.case.measured.name}', so the effect is no constant "
            f"shift, and {statistic.name} may reject a true average effect too often. To allow for that, "
            f"use {adjusted_or(statistic.case.request, 'robust')}.",
            [statistic.case.measured.name],
        )
