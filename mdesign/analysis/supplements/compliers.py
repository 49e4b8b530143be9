"""The effect on those who take the treatment if, and only if, it is offered.

As Imbens and Rosenbaum (2005) do, it inverts the randomization test of the outcome less an effect of what was
received.
"""

import math
from collections.abc import Sequence

import numpy as np

from mdesign.analysis import results
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.interval import scanned_interval
from mdesign.analysis.inference.response import build_response, unadjusted_response
from mdesign.analysis.main_test import MainTest
from mdesign.analysis.recipes.adjusted_1.numbers import LeftOut
from mdesign.analysis.recipes.adjusted_1.statistic import Adjusted
from mdesign.analysis.recipes.adjusted_2.numbers import number_analysis
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.classical.statistics.mean_difference import MeanDifference
from mdesign.analysis.recipes.classical.statistics.welch import Welch
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.analysis.results import Estimate, Messages
from mdesign.analysis.supplements.supplement import Finding, Supplement


class Compliers(Supplement):
    option = "received"
    field = "compliers"

    def findings(self, tests: Sequence[MainTest]) -> list[Finding]:
        return [_of_outcome(test.analysis, test.contrasts[0].estimate) for test in tests]


def _statistic(analysis: Analysis, case: Case) -> Statistic:
    """Return the statistic that tests the effect among compliers.

    Those who comply differ from the rest, so the arms' spreads will differ too, and it allows for that where
    it can.
    """
    chosen = type(analysis.statistic)
    if analysis.plan.recipe_used == "adjusted-2":
        return number_analysis(case).statistic
    if issubclass(chosen, Adjusted):
        return LeftOut(case, unadjusted_response(case.measured, case.treated))
    kind = chosen if chosen.fits_each_arm else MeanDifference if case.plan.weights else Welch
    return kind(case, build_response(case.measured, case.treated, False))


def _of_outcome(analysis: Analysis, main: Estimate) -> Finding:
    case = analysis.case
    plan = analysis.plan
    received = analysis.measured.received
    assert received is not None and plan.received
    case.work.report(f"Testing {case.measured.name} among compliers")
    uptake = [float(np.average(received, weights=case.row_weights * (case.row_arm == arm))) for arm in (0, 1)]
    effect, gap = (
        _statistic(analysis, case.with_measured(values=values)).estimate() or 0
        for values in (case.measured.values, received)
    )
    warnings = []
    if gap <= 0:
        warnings.append(
            f"'{plan.received}' is no commoner under {case.arms[1]} ({uptake[1]:.0%}) than under "
            f"{case.arms[0]} ({uptake[0]:.0%}), so the effect among compliers means nothing. Check that 1 "
            "is for treated."
        )
    centre = effect / gap if abs(gap) > 1e-9 else None
    ends = None
    error = None
    if centre is not None:
        left = case.with_measured(values=case.measured.values - centre * received)
        error = (_statistic(analysis, left).standard_error(0.0) or 0) / abs(gap)
    if plan.interval:
        statistic = _statistic(analysis, case.with_measured(dose=received))
        warnings.extend(statistic.warnings())
        ends = scanned_interval(case.trial, statistic.scores, statistic.response, [centre or 0], plan.alpha)
        ends = (-math.inf, math.inf) if centre is None else ends
        if not analysis.outcome.adds_a_constant and gap:
            # With rare events that inversion is too short, so it also spans the main interval over the gap.
            points = [*ends, *(end / gap for end in main.ends)]
            ends = min(points), max(points)
    found = results.Compliers(
        plan.received, analysis.outcome.effect_name, tuple(uptake), Estimate.of(centre, error, ends)
    )
    notes = []
    if ends and found.estimate.holds(0) != main.holds(0):
        notes.append(
            f"For '{case.measured.name}', only one of the intervals for everybody and for compliers holds 0. "
            "They are computed in different ways, and both stand as they are."
        )
    return Finding(found, Messages(tuple(notes), tuple(warnings)))
