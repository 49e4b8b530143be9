"""An interval set beside its p-value. It may be widened to agree with the test, and is never narrowed."""

import math

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.interval import Interval
from mdesign.analysis.results import Estimate
from mdesign.options.analysis import Plan

ROUNDING_ERROR = 1e-7


def typical_deviation(values: np.ndarray) -> float:
    """Return the median of the nonzero distances from the median, or 1 if there are none.

    It is a scale that neither ties nor an outlier can spoil.
    """
    deviations = np.abs(values - np.median(values))
    return float(np.median(deviations[deviations > 0])) if deviations.any() else 1.0


def reported(case: Case, effect: Effect, p_value: float, name: str) -> tuple[Estimate, list[str]]:
    """Return the estimate with its interval, and a note wherever the interval and the test differ.

    `p_value` is that of the plan's null, and `name` says in a note what was estimated.
    """
    plan = case.plan
    scale = typical_deviation(case.measured.values)
    if (error := effect.standard_error()) and error < ROUNDING_ERROR * (1 if plan.scale.is_ratio else scale):
        error = 0.0
    ends = effect.interval(plan.alpha) if plan.interval else None
    if ends is None:
        return Estimate.of(effect.estimate, error, None), []
    low, high = snapped_to_nulls(ends, plan, scale)
    tested = {plan.scale.no_effect: effect.exact_p_value, plan.null_effect: p_value}
    notes = []
    for null, p in tested.items():
        if p is not None and p > plan.alpha and not low <= null <= high:
            notes.append(
                f"The interval for {name} is widened to hold {null:g}, which the test does not reject. By "
                f"itself it would end at {low if null < low else high:.4g}."
            )
            low = min(low, null)
            high = max(high, null)
    if p_value <= plan.alpha and low <= plan.null_effect <= high:
        notes.append(
            f"For {name} the test rejects {plan.null_effect:g}, but the interval holds it. They are "
            "computed in different ways, and both stand as they are."
        )
    return Estimate.of(effect.estimate, error, (low, high)), notes


def snapped_to_nulls(ends: Interval, plan: Plan, scale: float) -> Interval:
    """Return the interval, with an end that is within rounding of the null, or of no effect, put on it."""
    scale = max(scale, *(abs(end) for end in (*ends, 0) if math.isfinite(end)))

    def snapped(end: float) -> float:
        for mark in (plan.null_effect, plan.scale.no_effect):
            if abs(end - mark) <= ROUNDING_ERROR * (mark if plan.scale.is_ratio else scale):
                return mark
        return end

    return snapped(ends[0]), snapped(ends[1])
