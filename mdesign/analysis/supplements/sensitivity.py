"""How far the outcomes that are missing could move the result."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mdesign.analysis import results
from mdesign.analysis.case import Case
from mdesign.analysis.endpoints.endpoint import Endpoint
from mdesign.analysis.main_test import MainTest
from mdesign.analysis.results import Estimate, TippingCurve, finite
from mdesign.analysis.statistics.statistic import Statistic
from mdesign.analysis.supplements.supplement import Finding, Supplement
from mdesign.options.analysis import Plan
from mdesign.options.measures import HAZARD_RATIO, RATE_RATIO

CURVE_POINTS = 41


class Sensitivity(Supplement):
    option = field = "sensitivity"
    with_several_arms = "Fill the missing outcomes in at their worst and at their best, and test each file."

    def refusals(self, plan: Plan, arms: int, statistic: type[Statistic]) -> Iterator[str]:
        yield from super().refusals(plan, arms, statistic)
        if plan.missing != "drop":
            yield "--sensitivity weighs the outcomes that were left out. Add --missing drop."
        if plan.scale in (HAZARD_RATIO, RATE_RATIO):
            yield (
                "--sensitivity cannot fill in a time or a rate. Give each unit the time for which it was "
                "followed; or analyse the event by a fixed time, as a yes/no outcome."
            )
        if plan.weights:
            yield "--sensitivity cannot know the weight of a cluster that is missing. Leave out --weights."

    def findings(self, tests: Sequence[MainTest]) -> list[Finding]:
        return [Finding(_of_outcome(test.endpoint, test.contrasts[0].estimate)) for test in tests]


def _of_outcome(endpoint: Endpoint, main: Estimate) -> results.Sensitivity:
    case = endpoint.case
    unseen = _unseen(case)
    chosen = case.absences.is_chosen
    shares = tuple(float(unseen[chosen & (case.trial.observed == arm)].mean()) for arm in (0, 1))
    shift = _tipping_shift(endpoint, main, shares[1]) if endpoint.mean_name else None
    least, most = endpoint.bounds or (-math.inf, math.inf)
    return results.Sensitivity(
        lowest=_filled(endpoint, unseen, 1),
        highest=_filled(endpoint, unseen, -1),
        tipping_shift=shift,
        missing_shares=shares,
        shifted=endpoint.mean_name or "",
        can_tip=least <= endpoint.mean(1) + (shift or 0) <= most,
        curve=_tipping_curve(endpoint, main, shares[1], shift) if shares[1] and endpoint.mean_name else None,
    )


def _unseen(case: Case) -> np.ndarray:
    """The share of each unit's rows that have no outcome."""
    seen = np.bincount(case.measured.unit, minlength=case.n)
    return np.asarray(case.absences.is_chosen * (1 - seen / np.maximum(seen + case.absences.rows, 1)))


def _filled(endpoint: Endpoint, unseen: np.ndarray, side: int) -> float | None:
    """The unadjusted estimate, with the treated arm's missing outcomes at their least and the control's at
    their greatest; or for the side -1, the reverse.
    """
    if endpoint.bounds is None:
        return None
    case, measured = endpoint.case, endpoint.measured
    return finite(
        endpoint.crude(
            np.concatenate([measured.values, np.where(case.treated, *endpoint.bounds[::side])]),
            np.concatenate([case.row_arm > 0, case.treated]),
            np.concatenate([case.row_weights * (1 - unseen[measured.unit]), unseen]),
        )
    )


def _tipping_shift(endpoint: Endpoint, main: Estimate, share: float) -> float | None:
    """0 if the interval holds the null already. None if no shift of the treated would bring it there."""
    if main.interval == "none":
        return None
    null = endpoint.plan.null_effect
    if main.holds(null):
        return 0.0
    if not share:
        return None
    low, high = main.ends
    nearest = low if null < low else high
    return finite(endpoint.plan.scale.change_needed(nearest, null, endpoint.mean(1)) / share) or None


def _tipping_curve(
    endpoint: Endpoint, main: Estimate, share: float, tipping_shift: float | None
) -> TippingCurve | None:
    measure = endpoint.plan.scale
    mean = endpoint.mean(1)
    if measure.is_ratio and not 0 < mean < 1:
        return None
    if endpoint.bounds:
        least, most = endpoint.bounds
        shifts = np.linspace(least - mean, most - mean, CURVE_POINTS)
    else:
        values = endpoint.measured.values[endpoint.case.row_arm == 1]
        spread = (values - values[0]).std(ddof=1) if len(values) > 1 else 0
        reach = max(1.5 * abs(tipping_shift or 0), 2 * spread) or 1.0
        shifts = np.linspace(-reach, reach, CURVE_POINTS)

    def path(effect: float | None) -> tuple[float, ...]:
        if effect is None or (measure.is_ratio and not effect):
            return ()
        return tuple(measure.moved(effect, mean, step * share) for step in shifts)

    ends = filter(None, [path(main.low), path(main.high)])
    return TippingCurve(tuple(shifts.tolist()), path(main.value), tuple(ends))
