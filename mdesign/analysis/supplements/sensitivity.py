"""How far the outcomes that are missing could move the result."""

import math
from collections.abc import Iterator

import numpy as np

from mdesign.analysis.case import Case
from mdesign.analysis.endpoints.endpoint import Endpoint
from mdesign.analysis.statistics.statistic import Statistic
from mdesign.analysis.supplements.supplement import Analysed, Supplement
from mdesign.options.analysis import Plan
from mdesign.options.measures import (
    HAZARD_RATIO,
    RATE_RATIO,
)
from mdesign.study.outcome_records import OutcomeResult, SensitivityResult, finite


class Sensitivity(Supplement):
    option = "sensitivity"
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

    def add_to(self, analysed: Analysed) -> None:
        for endpoint, result in analysed:
            case = endpoint.case
            unseen, chosen = _unseen(case), case.absences.is_chosen
            shares = [float(unseen[chosen & (case.trial.observed == arm)].mean()) for arm in (0, 1)]
            lowest, highest = (_filled(endpoint, unseen, side) for side in (1, -1))
            result["sensitivity"] = SensitivityResult(
                lowest=lowest,
                highest=highest,
                tipping_shift=_tipping_shift(case.plan, result, shares[1]),
                missing_shares=shares,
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


def _tipping_shift(plan: Plan, result: OutcomeResult, share: float) -> float | None:
    """0 if the interval holds the null already. None if no shift of the treated would bring it there."""
    low, high, null, mean = result["ci_low"], result["ci_high"], plan.null_effect, result["by_arm"][1]["mean"]
    if result["interval"] == "none" or mean is None:
        return None
    nearest = min(max(null, -math.inf if low is None else low), math.inf if high is None else high)
    if nearest == null:
        return 0.0
    return (finite(plan.scale.change_needed(nearest, null, mean) / share) or None) if share else None
