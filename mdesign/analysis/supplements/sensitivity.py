"""How far the outcomes that are missing could move the result."""

import math
from typing import NamedTuple

import numpy as np

from mdesign.analysis import results
from mdesign.analysis.attrition import UnitWeights
from mdesign.analysis.inference.case import Case
from mdesign.analysis.main_test import Contrast
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.results import Estimate, Tipping, TippingCurve, finite
from mdesign.analysis.supplements.supplement import Finding, OfTwoSides
from mdesign.doubt import Doubt

CURVE_POINTS = 41
CONTROL = 0
TREATED = 1


class Sensitivity(OfTwoSides):
    option = field = "sensitivity"

    def finding(self, analysis: Analysis, contrast: Contrast) -> Finding:
        return Finding(_of_contrast(analysis, contrast), _messages(analysis.case))


class _Side(NamedTuple):
    """The arms on one side of a comparison, each counting by its weight in it."""

    is_treated: bool
    missing_share: float
    mean: float
    values: np.ndarray


def _messages(case: Case) -> results.Messages:
    if not (guessed := UnitWeights.of(case).guessed):
        return results.Messages()
    doubt = Doubt(
        "unknown-weights",
        f"{guessed:,} cluster(s) with no value of '{case.measured.name}' have no known weight, so the bounds "
        "take each to have the average. Give them rows with their weights, and an empty outcome.",
        [case.measured.name],
    )
    return results.Messages(warnings=(doubt,))


def _of_contrast(analysis: Analysis, contrast: Contrast) -> results.Sensitivity:
    case = analysis.case
    weights = contrast.asked.weights
    unit_weights = UnitWeights.of(case)
    sides = [_side(analysis, unit_weights, sign * weights, sign > 0) for sign in (-1, 1)]
    unit_weights = _as_in_contrast(case, _with_strata_alike(case, unit_weights, weights), weights)
    is_treated = weights[case.trial.observed] > 0
    trimmed = [_trimmed(analysis, unit_weights, is_treated, end) for end in (1, -1)]
    if math.isclose(trimmed[0], trimmed[1], rel_tol=1e-12):  # so that equal bounds are never rounded apart
        trimmed = trimmed[:1]
    return results.Sensitivity(
        lowest=_filled(analysis, unit_weights, is_treated, 1),
        highest=_filled(analysis, unit_weights, is_treated, -1),
        trimmed_low=finite(min(trimmed)),
        trimmed_high=finite(max(trimmed)),
        missing_shares=tuple(side.missing_share for side in sides),
        shifted=analysis.outcome.mean_name or "",
        tipping=tuple(_tipping(analysis, contrast.estimate, side) for side in sides),
    )


def _side(analysis: Analysis, unit_weights: UnitWeights, weights: np.ndarray, is_treated: bool) -> _Side:
    """Return the side whose arms have the positive weights."""
    case = analysis.case
    arms = np.flatnonzero(weights > 0).tolist()
    share = sum(weights[arm] * unit_weights.missing_share(case.trial.observed == arm) for arm in arms)
    mean = sum(weights[arm] * analysis.outcome.mean(arm) for arm in arms)
    return _Side(is_treated, float(share), float(mean), case.measured.values[weights[case.row_arm] > 0])


def _with_strata_alike(case: Case, unit_weights: UnitWeights, weights: np.ndarray) -> UnitWeights:
    """Return the weights, with each unit also standing for those of its stratum in the other arms.

    They change only where the strata's ratios differ.
    """
    if not case.ratios_differ:
        return unit_weights
    arm = case.trial.observed
    counts = np.array([np.bincount(case.stratum, arm == each) for each in range(len(weights))])
    is_compared = counts[weights != 0].all(axis=0)[case.stratum]
    arm_share = (counts / np.maximum(counts.sum(axis=0), 1))[arm, case.stratum]
    return UnitWeights(unit_weights.full * is_compared / arm_share, unit_weights.unseen_share)


def _as_in_contrast(case: Case, unit_weights: UnitWeights, weights: np.ndarray) -> UnitWeights:
    """Return the weights, scaled so that each arm counts as it does in the contrast."""
    arm = case.trial.observed
    scales = np.abs(weights) / np.maximum(np.bincount(arm, unit_weights.full), 1e-300)
    return UnitWeights(unit_weights.full * scales[arm], unit_weights.unseen_share)


def _seen_weights(case: Case, unit_weights: UnitWeights) -> np.ndarray:
    """Return each row's part of its unit's full weight."""
    unit = case.measured.unit
    shares = case.row_weights / np.bincount(unit, case.row_weights)[unit]
    return np.asarray(shares * (unit_weights.full * (1 - unit_weights.unseen_share))[unit])


def _filled(analysis: Analysis, unit_weights: UnitWeights, is_treated: np.ndarray, end: int) -> float | None:
    """Return a bound of Horowitz and Manski (2000): the unadjusted estimate, with extremes filled in.

    At the end 1, the treated side's missing outcomes are at their least and the other's at their greatest.
    """
    if analysis.outcome.bounds is None:
        return None
    case = analysis.case
    return finite(
        analysis.outcome.crude(
            np.concatenate([case.measured.values, np.where(is_treated, *analysis.outcome.bounds[::end])]),
            np.concatenate([is_treated[case.measured.unit], is_treated]),
            np.concatenate(
                [_seen_weights(case, unit_weights), unit_weights.full * unit_weights.unseen_share]
            ),
        )
    )


def _trimmed(analysis: Analysis, unit_weights: UnitWeights, is_treated: np.ndarray, end: int) -> float:
    """Return a bound of Lee (2009): the unadjusted estimate, once both sides have lost the same share.

    The side that lost less gives up its highest outcomes, or at the end -1 its lowest.
    """
    case = analysis.case
    values = case.measured.values
    weights = _seen_weights(case, unit_weights)
    row_side = is_treated[case.measured.unit]
    kept = [1 - unit_weights.missing_share(is_treated == side) for side in (CONTROL, TREATED)]
    rows = np.flatnonzero(row_side == np.argmax(kept))
    rows = rows[np.argsort(end * values[rows], kind="stable")]
    running = np.minimum(np.cumsum(weights[rows]), weights[rows].sum() * min(kept) / max(kept))
    weights[rows] = np.diff(running, prepend=0)
    return analysis.outcome.crude(values, row_side, weights)


def _tipping(analysis: Analysis, main: Estimate, side: _Side) -> Tipping:
    if not analysis.outcome.mean_name:
        return Tipping(None, False, None)
    shift = _tipping_shift(analysis, main, side)
    least, most = analysis.outcome.bounds or (0 if analysis.plan.scale.is_ratio else -math.inf, math.inf)
    is_possible = least <= side.mean + (shift or 0) <= most
    curve = _tipping_curve(analysis, main, side, shift) if side.missing_share else None
    return Tipping(shift, is_possible, curve)


def _tipping_shift(analysis: Analysis, main: Estimate, side: _Side) -> float | None:
    """Return the shift in this side's missing outcomes at which the interval reaches the null.

    It is 0 if the interval holds the null already, and None if no shift on this side makes it do so.
    """
    if main.interval == "none":
        return None
    null = analysis.plan.null_effect
    measure = analysis.plan.scale
    if main.holds(null):
        return 0.0
    if not side.missing_share or (measure.is_ratio and not side.mean):
        return None
    low, high = main.ends
    nearest = low if null < low else high
    # To raise the control's mean does to an effect what lowering the treated arm's would.
    start, end = (nearest, null) if side.is_treated else (null, nearest)
    return finite(measure.change_needed(start, end, side.mean) / side.missing_share) or None


def _tipping_curve(
    analysis: Analysis, main: Estimate, side: _Side, tipping_shift: float | None
) -> TippingCurve | None:
    measure = analysis.plan.scale
    mean = side.mean
    if measure.is_ratio and not (analysis.outcome.bounds and 0 < mean < 1):
        return None
    if analysis.outcome.bounds:
        least, most = analysis.outcome.bounds
        shifts = np.linspace(least - mean, most - mean, CURVE_POINTS)
    else:
        spread = (side.values - side.values[0]).std(ddof=1) if len(side.values) > 1 else 0
        reach = max(1.5 * abs(tipping_shift or 0), 2 * spread) or 1.0
        shifts = np.linspace(-reach, reach, CURVE_POINTS)

    def path(effect: float | None) -> tuple[float, ...]:
        if effect is None or (measure.is_ratio and not effect):
            return ()
        changes = shifts * side.missing_share
        if side.is_treated:
            return tuple(measure.moved(effect, mean, change) for change in changes)
        return tuple(measure.moved(effect, mean + change, -change) for change in changes)

    ends = filter(None, [path(main.low), path(main.high)])
    return TippingCurve(tuple(shifts.tolist()), path(main.value), tuple(ends))
