"""An analysis in sentences. Every one is built here, from the record that test.json holds."""

from typing import TYPE_CHECKING

from mdesign.options.measures import (
    MEASURES,
)
from mdesign.report.effects import (
    found_text,
    measure_name,
    no_effect,
    p_text,
)
from mdesign.report.supplements import supplement_sentences
from mdesign.study.outcome_records import SHIFT
from mdesign.text import figure, phrase

if TYPE_CHECKING:
    from mdesign.study.outcome_records import ComparisonResult, OutcomeResult
    from mdesign.study.records import AnalysisRecord


def results_sentence(record: "AnalysisRecord") -> str:
    """For the paper."""
    of_outcome = _of_two_arms if len(record["arms"]) == 2 else _of_several_arms
    return " ".join(
        phrase(of_outcome(record, each), *conclusions(record, each)) for each in record["outcomes"]
    )


def conclusions(record: "AnalysisRecord", each: "OutcomeResult") -> list[str]:
    """What the plan asked beyond the estimate."""
    verdicts = [_non_inferiority(record, one) for one in each["comparisons"] if record["margin"]]
    return [*verdicts, *supplement_sentences(record, each)]


def _non_inferiority(record: "AnalysisRecord", one: "ComparisonResult") -> str:
    better = MEASURES[record["measure"]].compared
    return (
        f"With {record['better']} {better}s as better and a margin of {record['null']:.4g}, non-inferiority "
        f"of {one['arm']} to {one['versus']} was {'shown' if one['non_inferior'] else 'not shown'}, at a "
        f"one-sided level of {record['alpha']:g}."
    )


def explanation(record: "AnalysisRecord") -> str:
    """What the estimate is, and what it rests on."""
    return phrase(
        f"The estimate is {phrase(_sense(record), _adjustment(record), by=', ')}.",
        _estimand(record) and f"It is {_estimand(record)}.",
        record["assumes"],
    )


def _of_two_arms(record: "AnalysisRecord", each: "OutcomeResult") -> str:
    side = "two-sided" if record["alternative"] == "two-sided" else f"one-sided ({record['alternative']})"
    return phrase(
        f"Among {_analysed(record, each)}, the {measure_name(record, each)} for {each['outcome']}",
        f"({_qualified(record, _sense(record))})",
        f"by {each['estimator']}" if each["estimator"] not in (None, SHIFT) else "",
        f"was {found_text(record, each)}; {side} {_test(record, each)}, {_p_values(record, each)}.",
        f"The plain difference in means was {figure(each['plain_difference'])}."
        if each["estimator"] == SHIFT
        else "",
    )


def _of_several_arms(record: "AnalysisRecord", each: "OutcomeResult") -> str:
    compared = "; ".join(
        f"{found_text(record, one)} for {one['name']}, family-wise p = "
        f"{p_text(one['familywise_p_value'], record, 2)}"
        for one in each["comparisons"]
    )
    qualified = _qualified(record, "")
    return phrase(
        f"Among {_analysed(record, each)}, the global {_test(record, each)} for {each['outcome']} across",
        f"{len(record['arms'])} arms gave {_p_values(record, each)}.",
        f"The {measure_name(record, each)}",
        qualified and f"({qualified})",
        f"by {each['estimator']}" if each["estimator"] else "",
        f"was {compared}.",
    )


def _sense(record: "AnalysisRecord") -> str:
    second, first = record["arms"] if len(record["arms"]) == 2 else ("the second", "the first named")
    return MEASURES[record["measure"]].direction(first, second)


def _adjustment(record: "AnalysisRecord") -> str:
    columns = ", ".join(record["adjust"])
    if record["estimator"] == SHIFT:
        return f"learned from {columns or 'the baseline covariates'}"
    return columns and f"with {record['adjust_model']} adjustment for {columns}"


def _estimand(record: "AnalysisRecord") -> str:
    """Empty where it goes without saying."""
    return "" if record["estimand"].startswith(("unit-average", "shift")) else f"the {record['estimand']}"


def _qualified(record: "AnalysisRecord", subject: str) -> str:
    return phrase(subject, _adjustment(record), _estimand(record) and f"as {_estimand(record)}", by=", ")


def _analysed(record: "AnalysisRecord", each: "OutcomeResult") -> str:
    counted, lost = f"{each['units']:,} units", len(each["dropped_ids"]) - each["outside_subset"]
    if each["cluster_means"]:
        counted = f"{each['rows']:,} participants in {each['units']:,} clusters"
    if record["subset"]:
        counted += f" with {record['subset']}"
    return f"{counted}, with {lost:,} more left out for lack of it" if lost else counted


def _test(record: "AnalysisRecord", each: "OutcomeResult") -> str:
    return phrase(
        "exact" if record["exact"] else "",
        "log-rank" if record["statistic"] == "logrank" and each["test"] == "randomization test" else "",
        each["test"],
        f"of {record['null']:g}" if record["null"] != no_effect(record) else "",
    )


def _p_values(record: "AnalysisRecord", each: "OutcomeResult") -> str:
    own = f"p = {p_text(each['p_value'], record, 2)}"
    if len(record["outcomes"]) == 1:
        return own
    return f"{own}, step-down p = {p_text(each['stepdown_p_value'], record, 2)}"
