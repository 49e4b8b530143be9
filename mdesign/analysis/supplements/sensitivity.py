"""How far the outcomes that are missing could move the result."""

import math
from collections.abc import Sequence

import numpy as np

from mdesign.analysis import results
from mdesign.analysis.attrition import UnitWeights
from mdesign.analysis.inference.case import Case
from mdesign.analysis.main_test import MainTest
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.results import Estimate, Tipping, TippingCurve, finite
from mdesign.analysis.supplements.supplement import Finding, Supplement

CURVE_POINTS = 41
CONTROL = 0
TREATED = 1


class Sensitivity(Supplement):
    option = field = "sensitivity"

    def findings(self, tests: Sequence[MainTest]) -> list[Finding]:
        return [
            Finding(_of_outcome(test.analysis, test.contrasts[0].estimate), _messages(test.analysis.case))
            for test in tests
        ]


def _messages(case: Case) -> results.Messages:
    if not (guessed := UnitWeights.of(case).guessed):
        return results.Messages()
    doubt = (
        f"{guessed:,} cluster(s) with no value of '{case.measured.name}' have no known weight, so the bounds "
        "take each to have the average. Give them rows with their weights, and an empty outcome."
    )
    return results.Messages(warnings=(doubt,))


def _of_outcome(analysis: Analysis, main: Estimate) -> results.Sensitivity:
    case = analysis.case
    unit_weights = UnitWeights.of(case)
    shares = tuple(unit_weights.missing_share(case.trial.observed == arm) for arm in (CONTROL, TREATED))
    unit_weights = _with_strata_alike(case, unit_weights)
    trimmed = [_trimmed(analysis, unit_weights, side) for side in (1, -1)]
    return results.Sensitivity(
        lowest=_filled(analysis, unit_weights, 1),
        highest=_filled(analysis, unit_weights, -1),
        trimmed_low=finite(min(trimmed)),
        trimmed_high=finite(max(trimmed)),
        missing_shares=shares,
        shifted=analysis.outcome.mean_name or "",
        tipping=tuple(_tipping(analysis, main, arm, share) for arm, share in enumerate(shares)),
    )


def _with_strata_alike(case: Case, unit_weights: UnitWeights) -> UnitWeights:
    """Return the weights, with each unit also standing for those of its stratum in the other arm.

    They change only where the strata's ratios differ.
    """
    if not case.ratios_differ:
        return unit_weights
    treated = (np.bincount(case.stratum, case.treated) / np.bincount(case.stratum))[case.stratum]
    arm_share = np.where(case.treated, treated, 1 - treated)
    return UnitWeights(unit_weights.full * (arm_share < 1) / arm_share, unit_weights.unseen_share)


def _seen_weights(case: Case, unit_weights: UnitWeights) -> np.ndarray:
    """Return each row's part of its unit's full weight."""
    unit = case.measured.unit
    shares = case.row_weights / np.bincount(unit, case.row_weights)[unit]
    return np.asarray(shares * (unit_weights.full * (1 - unit_weights.unseen_share))[unit])


def _filled(analysis: Analysis, unit_weights: UnitWeights, side: int) -> float | None:
    """Return a bound of Horowitz and Manski (2000): the unadjusted estimate, with extremes filled in.

    On the side 1, the treated arm's missing outcomes are at their least and the control's at their greatest.
    """
    if analysis.outcome.bounds is None:
        return None
    case = analysis.case
    return finite(
        analysis.outcome.crude(
            np.concatenate([case.measured.values, np.where(case.treated, *analysis.outcome.bounds[::side])]),
            np.concatenate([case.row_arm > 0, case.treated]),
            np.concatenate(
                [_seen_weights(case, unit_weights), unit_weights.full * unit_weights.unseen_share]
            ),
        )
    )


def _trimmed(analysis: Analysis, unit_weights: UnitWeights, side: int) -> float:
    """Return a bound of Lee (2009): the unadjusted estimate, once both arms have lost the same share.

    The arm that lost less gives up its highest outcomes, or on the side -1 its lowest.
    """
    case = analysis.case
    values = case.measured.values
    weights = _seen_weights(case, unit_weights)
    kept = [1 - unit_weights.missing_share(case.trial.observed == arm) for arm in (CONTROL, TREATED)]
    rows = np.flatnonzero(case.row_arm == np.argmax(kept))
    rows = rows[np.argsort(side * values[rows], kind="stable")]
    running = np.minimum(np.cumsum(weights[rows]), weights[rows].sum() * min(kept) / max(kept))
    weights[rows] = np.diff(running, prepend=0)
    return analysis.outcome.crude(values, case.row_arm > 0, weights)


def _tipping(analysis: Analysis, main: Estimate, arm: int, share: float) -> Tipping:
    if not analysis.outcome.mean_name:
        return Tipping(None, False, None)
    shift = _tipping_shift(analysis, main, arm, share)
    least, most = analysis.outcome.bounds or (0 if analysis.plan.scale.is_ratio else -math.inf, math.inf)
    is_possible = least <= analysis.outcome.mean(arm) + (shift or 0) <= most
    return Tipping(shift, is_possible, _tipping_curve(analysis, main, arm, share, shift) if share else None)


def _tipping_shift(analysis: Analysis, main: Estimate, arm: int, share: float) -> float | None:
    """Return the shift in this arm's missing outcomes at which the interval reaches the null.

    It is 0 if the interval holds the null already, and None if no shift in this arm makes it do so.
    """
    if main.interval == "none":
        return None
    null = analysis.plan.null_effect
    measure = analysis.plan.scale
    if main.holds(null):
        return 0.0
    if not share or (measure.is_ratio and not analysis.outcome.mean(arm)):
        return None
    low, high = main.ends
    nearest = low if null < low else high
    # To raise the control's mean does to an effect what lowering the treated arm's would.
    start, end = (nearest, null) if arm == TREATED else (null, nearest)
    return finite(measure.change_needed(start, end, analysis.outcome.mean(arm)) / share) or None


def _tipping_curve(
    analysis: Analysis, main: Estimate, arm: int, share: float, tipping_shift: float | None
) -> TippingCurve | None:
    measure = analysis.plan.scale
    mean = analysis.outcome.mean(arm)
    if measure.is_ratio and not (analysis.outcome.bounds and 0 < mean < 1):
        return None
    if analysis.outcome.bounds:
        least, most = analysis.outcome.bounds
        shifts = np.linspace(least - mean, most - mean, CURVE_POINTS)
    else:
        values = analysis.measured.values[analysis.case.row_arm == arm]
        spread = (values - values[0]).std(ddof=1) if len(values) > 1 else 0
        reach = max(1.5 * abs(tipping_shift or 0), 2 * spread) or 1.0
        shifts = np.linspace(-reach, reach, CURVE_POINTS)

    def path(effect: float | None) -> tuple[float, ...]:
        if effect is None or (measure.is_ratio and not effect):
            return ()
        if arm == TREATED:
            return tuple(measure.moved(effect, mean, step * share) for step in shifts)
        return tuple(measure.moved(effect, mean + step * share, -step * share) for step in shifts)

    ends = filter(None, [path(main.low), path(main.high)])
    return TippingCurve(tuple(shifts.tolist()), path(main.value), tuple(ends))
