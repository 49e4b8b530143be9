"""An interval set beside its p-value. Neither is ever moved to agree with the other."""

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
    notes = []
    if (p_value <= plan.alpha) == (low <= plan.null_effect <= high):
        found = "rejects {:g}, but the interval holds it"
        if p_value > plan.alpha:
            found = "does not reject {:g}, but the interval leaves it out"
        notes.append(
            f"For {name} the test {found.format(plan.null_effect)}. They are computed in different ways, and "
            "both stand as they are."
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
