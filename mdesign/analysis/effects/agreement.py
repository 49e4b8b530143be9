"""An interval made to agree with its p-value, and cleared of rounding dust."""

import math

import numpy as np

from mdesign.analysis.case import Case
from mdesign.analysis.effects.effect import Effect
from mdesign.analysis.randomization.interval import Interval
from mdesign.analysis.results import Estimate
from mdesign.options.analysis import Plan

DUST = 1e-7
NUDGE = 1e-3
"""An end that must leave out the null stops short of it by this share of the way to the estimate."""


def typical_deviation(values: np.ndarray) -> float:
    """A scale that neither ties nor an outlier can spoil."""
    deviations = np.abs(values - np.median(values))
    return float(np.median(deviations[deviations > 0])) if deviations.any() else 1.0


def reported(case: Case, effect: Effect, p_value: float) -> Estimate:
    """The estimate, with an interval that agrees with this p-value."""
    plan = case.plan
    if ends := effect.interval(plan.alpha) if plan.interval else None:
        ends = without_dust(ends, plan, typical_deviation(case.measured.values))
        ends = agreeing(ends, effect.estimate, p_value, plan)
    return Estimate.of(effect.estimate, ends)


def without_dust(ends: Interval, plan: Plan, scale: float) -> Interval:
    """An end within rounding error of the null, or of no effect, is put on it."""
    scale = max(scale, *(abs(end) for end in (*ends, 0) if math.isfinite(end)))

    def snapped(end: float) -> float:
        for mark in (plan.null_effect, plan.scale.no_effect):
            if abs(end - mark) <= DUST * (mark if plan.scale.is_ratio else scale):
                return mark
        return end

    return snapped(ends[0]), snapped(ends[1])


def agreeing(ends: Interval, estimate: float | None, p_value: float, plan: Plan) -> Interval:
    """It leaves out the null if and only if p <= alpha.

    The two can differ where many assignments tie at the null, or where the accepted effects have a gap.
    """
    (low, high), null = ends, plan.null_effect
    if p_value > plan.alpha:
        return min(low, null), max(high, null)
    if not low <= null <= high:
        return ends
    inner = estimate if estimate is not None and estimate != null else math.nan
    if plan.alternative != "two-sided":
        side = 1 if plan.alternative == "greater" else -1
    elif low <= inner <= high or low == high or high - null == null - low:
        side = -1 if inner < null else 1
    else:
        side = 1 if null - low < high - null else -1
    reaches = (side * (each - null) for each in (inner, high if side > 0 else low))
    reach = min((each for each in reaches if 0 < each < math.inf), default=abs(null) or 1.0)
    end = null + side * NUDGE * (min(reach, null) if plan.scale.is_ratio else reach)
    return (end, max(high, end)) if side > 0 else (min(low, end), end)
