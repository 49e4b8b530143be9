"""The effect on those who take the treatment if, and only if, it is offered.

As Imbens and Rosenbaum (2005) do, it inverts the randomization test of the outcome less an effect of what was
received.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis import results
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.hypotheses import Hypothesis
from mdesign.analysis.inference.interval import Interval, accepted_hull, scanned_interval
from mdesign.analysis.main_test import Contrast, named, on_the_other_side
from mdesign.analysis.recipes.adjusted_1.numbers import AdjustedNumber, LeftOut
from mdesign.analysis.recipes.adjusted_1.statistic import Adjusted
from mdesign.analysis.recipes.adjusted_2.numbers import number_analysis
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.classical.numbers import NumberAnalysis
from mdesign.analysis.recipes.classical.statistics.mean_difference import MeanDifference
from mdesign.analysis.recipes.classical.statistics.welch import Welch
from mdesign.analysis.results import Estimate, Messages
from mdesign.analysis.supplements.supplement import Finding, OfTwoSides
from mdesign.doubt import Doubt

STEPS = np.array([2, 3, 6, 20, 1e4])
"""The effects that are tried first, in standard errors. An interval that reaches the last is unbounded."""
NOTABLE = 0.1
"""So much more uptake in one arm than in another is seldom chance."""


class Compliers(OfTwoSides):
    option = "received"
    field = "compliers"

    def finding(self, analysis: Analysis, contrast: Contrast) -> Finding:
        case = analysis.case
        plan = analysis.plan
        asked = contrast.asked
        assert plan.received
        case.work.report(f"Testing {case.measured.name} among compliers")
        wald = _Wald(analysis, asked.weights)
        uptake = _by_side(case, wald.dose, asked)
        warnings = list(_doubts_of_other_care(case, asked))
        if wald.gap <= 0:
            warnings.append(
                Doubt(
                    "no-uptake",
                    f"'{plan.received}' is no commoner under {asked.arm} ({uptake[1]:.0%}) than under "
                    f"{asked.versus} ({uptake[0]:.0%}), so the effect among compliers means nothing. Check "
                    "that 1 is for treated.",
                    [plan.received],
                )
            )
        is_in_doubt = bool(warnings)
        ends = None
        if plan.interval:
            warnings.extend(wald.as_number(case).statistic.warnings())
            ends = wald.interval()
            if plan.margin:  # as the main result does, it shows both one-sided bounds
                low, high = _Wald(on_the_other_side(analysis), asked.weights).interval()
                ends = (ends[0], high) if plan.alternative == "greater" else (low, ends[1])
            if not analysis.outcome.adds_a_constant and wald.gap:
                # With rare events that inversion is too short, so it also spans the main one over the gap.
                points = [*ends, *(end / wald.gap for end in contrast.shown.ends)]
                ends = min(points), max(points)
        estimate = Estimate.of(wald.centre, wald.standard_error(), ends)
        notes = []
        if ends and estimate.holds(0) != contrast.shown.holds(0):
            notes.append(
                f"For {named(case, asked)}, only one of the intervals for everybody and for compliers holds "
                "0. They are computed in different ways, and both stand as they are."
            )
        found = results.Compliers(plan.received, analysis.outcome.effect_name, uptake, estimate, is_in_doubt)
        return Finding(found, Messages(tuple(notes), tuple(warnings)))


class _Wald:
    """A contrast of the outcome, over the same contrast of what was received."""

    def __init__(self, analysis: Analysis, weights: np.ndarray) -> None:
        self.analysis = analysis
        self.case = replace(analysis.case, plan=replace(analysis.plan, spreads="unlike"))
        self.weights = weights
        measured = analysis.measured
        assert measured.received is not None
        self.dose = measured.received if measured.care is None else 1.0 * (weights[measured.care] > 0)
        effect, self.gap = map(self._difference, (measured.values, self.dose))
        self.centre = effect / self.gap if abs(self.gap) > 1e-9 else None

    def as_number(self, case: Case) -> NumberAnalysis:
        """Return the analysis that tests the effect among compliers.

        Those who comply differ from the rest, so the arms' spreads will differ too, and it allows for that
        where it can.
        """
        chosen = type(self.analysis.statistic)
        if case.plan.recipe_used == "adjusted-2":
            return number_analysis(case)
        if issubclass(chosen, Adjusted):
            return AdjustedNumber(case, LeftOut)
        if not chosen.fits_each_arm:
            chosen = MeanDifference if case.plan.weights else Welch
        return NumberAnalysis(case, chosen)

    def _difference(self, values: np.ndarray) -> float:
        analysis = self.as_number(self.case.with_measured(values=values))
        if len(self.weights) == 2:  # it is 0, and no error, if the adjustment has absorbed the arm
            return analysis.statistic.estimate() or 0
        return analysis.effect(self.weights).estimate or 0

    def _less(self, effect: float) -> Effect:
        """Return the contrast of the outcomes, once those who had the treatment are without this effect."""
        values = self.case.measured.values - effect * self.dose
        return self.as_number(self.case.with_measured(values=values)).effect(self.weights)

    def standard_error(self) -> float | None:
        return (
            None if self.centre is None else (self._less(self.centre).standard_error() or 0) / abs(self.gap)
        )

    def interval(self) -> Interval:
        if (centre := self.centre) is None:
            return -math.inf, math.inf
        alpha = self.case.plan.alpha
        if len(self.weights) == 2:
            statistic = self.as_number(self.case.with_measured(dose=self.dose)).statistic
            return scanned_interval(self.case.trial, statistic.scores, statistic.response, [centre], alpha)

        def accepts(effects: np.ndarray) -> np.ndarray:
            return np.array([self._less(each).p_value(0) > alpha for each in effects])

        grid = centre + (self.standard_error() or 1) * np.concatenate([-STEPS, [0], STEPS])
        return accepted_hull(accepts, grid, points=1, rounds=12) or (centre, centre)


def _by_arm(case: Case, marks: np.ndarray) -> np.ndarray:
    """Return the share of each arm's rows that are marked."""
    arms = len(case.arms)
    totals = np.bincount(case.row_arm, case.row_weights, arms)
    return np.asarray(np.bincount(case.row_arm, case.row_weights * marks, arms) / np.maximum(totals, 1e-300))


def _by_side(case: Case, marks: np.ndarray, asked: Hypothesis) -> tuple[float, ...]:
    return tuple(float((sign * asked.weights).clip(0) @ _by_arm(case, marks)) for sign in (-1, 1))


def _doubts_of_other_care(case: Case, asked: Hypothesis) -> Iterator[Doubt]:
    """Yield a warning if the two sides may differ in a second treatment, which no such estimate allows."""
    column = case.plan.received
    if (care := case.measured.care) is not None:
        versus, arm = _by_side(case, asked.weights[care] == 0, asked)
        if abs(arm - versus) > NOTABLE / 2:
            yield Doubt(
                "other-care",
                f"By '{column}', {arm:.0%} under {asked.arm} and {versus:.0%} under {asked.versus} had "
                "the care of neither. The effect among compliers needs those to be the same people on "
                "either side, so it may be far out. Report that comparison as randomized.",
            )
        return
    assert case.measured.received is not None
    uptake = _by_arm(case, case.measured.received)
    if (uptake[asked.weights < 0] > uptake[0] + NOTABLE).any():
        yield Doubt(
            "one-treatment",
            f"For {asked.name}, '{column}' is read as one and the same treatment in every arm. If each "
            "arm has its own, the effect among compliers means nothing: write in that column the name of "
            "the arm whose care each had.",
        )
