"""One precision for a column of figures. A figure gets more only where rounding would mislead."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from mdesign.analysis.results import Estimate, OutcomeResult, Risk, Times
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE
from mdesign.report.effects import estimate_text, p_text, sides_of
from mdesign.text import figure

MOST_DECIMALS = 4
SMALLEST_P = 0.0001
POINTS = "% points"


def is_in_points(plan: Plan, each: OutcomeResult) -> bool:
    """Say whether the effect is a difference of risks, which the arms show as percentages."""
    summary = each.arms[0].summary
    has_risks = isinstance(summary, Risk) or (isinstance(summary, Times) and summary.horizon is not None)
    return has_risks and plan.scale is DIFFERENCE


def _factor(plan: Plan, each: OutcomeResult) -> int:
    return 100 if is_in_points(plan, each) else 1


def _needed(plan: Plan, each: OutcomeResult, found: Estimate) -> int:
    """Return the decimals that give the estimate's uncertainty two digits."""
    size = abs(found.standard_error or (found.value or 0) / 10) * _factor(plan, each)
    if plan.scale.is_ratio:
        size = min(size * (found.value or 1), 0.99)
    return max(1 - math.floor(math.log10(size)), 0) if size else 0


def _to_decimals(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"  # adding 0 takes the sign off -0


def _fixed(value: float, decimals: int, *marks: float) -> str:
    """Return the value to these decimals, or to more if that would put it on a mark or across one."""
    while decimals < 20 and sides_of(round(value, decimals), *marks) != sides_of(value, *marks):
        decimals += 1
    return figure(value) if abs(value) >= 1e12 else _to_decimals(value, decimals)


def rounded(values: Iterable[float | None], scale: float) -> list[str]:
    """Return the values to the decimal place that gives this scale three digits."""
    if not 1e-5 < scale < 1e12:
        return [figure(value, 4) for value in values]
    decimals = max(2 - math.floor(math.log10(scale)), 0)
    return ["-" if value is None else _to_decimals(value, decimals) for value in values]


def mean_and_sd(mean: float | None, sd: float | None, scale: float | None) -> str:
    return "{} ({})".format(*rounded([mean, sd], scale or 0))


@dataclass(frozen=True)
class Precision:
    decimals: int
    p_decimals: int

    @classmethod
    def of(
        cls, estimates: Iterable[tuple[Plan, OutcomeResult, Estimate]], p_values: Iterable[float | None]
    ) -> "Precision":
        needed = [decimals for each in estimates if (decimals := _needed(*each)) <= MOST_DECIMALS]
        has_small_p = any(each < 0.001 for each in p_values if each is not None)
        return cls(max(needed, default=2), 4 if has_small_p else 3)

    def found(self, plan: Plan, each: OutcomeResult, found: Estimate) -> list[str]:
        """Return the estimate, its standard error and its interval."""
        factor = _factor(plan, each)
        decimals = max(self.decimals, _needed(plan, each, found))
        nulls = [plan.null_effect * factor, plan.scale.no_effect * factor]
        nulls += [0.0] if plan.scale.is_ratio else []  # a small ratio must not be shown as 0

        def text(value: float | None, absent: str, *marks: float) -> str:
            return absent if value is None else _fixed(value * factor, decimals, *marks)

        low = text(found.low, "0" if plan.scale.is_ratio else "unbounded", *nulls)
        high = text(found.high, "unbounded", *nulls)
        interval = "unbounded" if low == high == "unbounded" else f"{low} to {high}"
        value = found.value and round(found.value, decimals + 9)  # rounding error is no effect
        return [
            text(value, estimate_text(found), *nulls),
            text(found.standard_error, "-"),
            "not given" if found.interval == "none" else interval,
        ]

    def p(self, plan: Plan, p_value: float | None) -> str:
        if p_value is None:
            return ""
        if p_value < SMALLEST_P:
            return f"<{SMALLEST_P}" if plan.alpha >= SMALLEST_P else p_text(p_value, plan, 2)
        return _fixed(p_value, self.p_decimals, plan.alpha)
