"""An estimate and its interval in words, for tables, plots and sentences alike."""

from mdesign.analysis.results import Estimate
from mdesign.options.analysis import Plan
from mdesign.options.measures import MEAN_RATIO
from mdesign.text import figure, percent, phrase


def level(plan: Plan, is_closed: bool = True) -> str:
    """Return an interval's heading. Under a margin it has two ends, unless it is a look's stored bound."""
    alpha = plan.two_sided_alpha if is_closed else plan.alpha
    if plan.look:  # its level is a boundary's, which may be 0
        alpha = round(float(f"{alpha:.3g}"), 9)
    return f"{100 * (1 - alpha):g}% CI" if alpha else "CI"


def estimate_text(estimate: Estimate, digits: int = 4) -> str:
    """Return the estimate as text. An infinite ratio has no number, but its interval has a lower end."""
    if estimate.value is None and estimate.low:
        return "infinite"
    return figure(estimate.value, digits)


def sides_of(value: float, *marks: float) -> list[int]:
    """Return, for each mark, 1 if the value is above it, -1 if below, and 0 if on it."""
    return [(value > mark) - (value < mark) for mark in marks]


def _beside(value: float, mark: float, digits: int) -> str:
    """Return the value as text, with more digits where rounding would put it on the mark, or across it."""
    while digits < 15 and sides_of(float(f"{value:.{digits}g}"), mark) != sides_of(value, mark):
        digits += 1
    return figure(value, digits)


def p_text(p_value: float, plan: Plan, digits: int = 4) -> str:
    return _beside(p_value, plan.alpha, digits)


def interval_text(estimate: Estimate, plan: Plan, digits: int = 4) -> str:
    if estimate.interval == "none":
        return "not given"
    ends = 0.0 if plan.scale.is_ratio and estimate.low is None else estimate.low, estimate.high
    low, high = ("unbounded" if end is None else _beside(end, plan.null_effect, digits) for end in ends)
    return "unbounded" if low == high == "unbounded" else f"{low} to {high}"


def found_text(estimate: Estimate, plan: Plan, is_closed: bool = True) -> str:
    if estimate_text(estimate) == "-":
        return "not estimated" if estimate.interval == "none" else "not estimable"
    text = estimate_text(estimate, 3)
    if estimate.interval != "none":
        heading = level(plan, is_closed).replace("CI", "confidence interval")
        text += f" ({heading} {interval_text(estimate, plan, 3)})"
    if plan.scale is MEAN_RATIO:
        change, ends = as_percentages(estimate)
        text += f", a change of {phrase(change, ends and f'({ends})')}"
    return text


def as_percentages(ratio: Estimate) -> tuple[str, str]:
    """Return a ratio as a percentage change, and its interval likewise if it has one."""

    def change(value: float | None) -> str:
        return "unbounded" if value is None else f"{'+' * (value > 1)}{percent(round(value - 1, 9))}"

    ends = "" if ratio.interval == "none" else f"{change(ratio.low or 0)} to {change(ratio.high)}"
    return change(ratio.value), ends
