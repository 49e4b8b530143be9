"""An estimate and its interval in words, for tables, plots and sentences alike."""

from typing import TYPE_CHECKING

from mdesign.options.measures import (
    MEASURES,
)
from mdesign.study.outcome_records import SHIFT
from mdesign.text import figure

if TYPE_CHECKING:
    from mdesign.study.outcome_records import Estimated, OutcomeResult
    from mdesign.study.records import AnalysisRecord


def is_ratio(record: "AnalysisRecord") -> bool:
    return MEASURES[record["measure"]].is_ratio


def no_effect(record: "AnalysisRecord") -> float:
    return MEASURES[record["measure"]].no_effect


def measure_name(record: "AnalysisRecord", outcome: "OutcomeResult") -> str:
    if record["measure"] != "difference":
        return MEASURES[record["measure"]].words
    if outcome["estimator"] == SHIFT:
        return "shift"
    return difference_name(outcome)


def difference_name(outcome: "OutcomeResult") -> str:
    return "risk difference" if outcome["type"] == "yes/no" else "difference in means"


def level(record: "AnalysisRecord") -> str:
    return f"{100 * (1 - record['alpha']):g}% CI"


def estimate_text(effect: "Estimated", digits: int = 4) -> str:
    """An infinite ratio has no number, but its interval has a lower end."""
    if effect["estimate"] is None and effect["ci_low"]:
        return "infinite"
    return figure(effect["estimate"], digits)


def _beside(value: float, mark: float, digits: int) -> str:
    """With more digits where rounding would put the value on the mark, or across it."""
    while digits < 15 and _side(float(f"{value:.{digits}g}"), mark) != _side(value, mark):
        digits += 1
    return figure(value, digits)


def _side(value: float, mark: float) -> int:
    return (value > mark) - (value < mark)


def p_text(p_value: float, record: "AnalysisRecord", digits: int = 4) -> str:
    return _beside(p_value, record["alpha"], digits)


def interval_text(effect: "Estimated", record: "AnalysisRecord", digits: int = 4) -> str:
    if effect["interval"] == "none":
        return "not given"
    low, high = (
        "unbounded" if end is None else _beside(end, record["null"], digits)
        for end in (effect["ci_low"], effect["ci_high"])
    )
    return "unbounded" if low == high == "unbounded" else f"{low} to {high}"


def found_text(record: "AnalysisRecord", effect: "Estimated") -> str:
    if estimate_text(effect) == "-":
        return "not estimated" if effect["interval"] == "none" else "not estimable"
    if effect["interval"] == "none":
        return estimate_text(effect, 3)
    return (
        f"{estimate_text(effect, 3)} ({level(record).replace('CI', 'confidence interval')} "
        f"{interval_text(effect, record, 3)})"
    )
