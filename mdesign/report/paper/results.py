"""The results table: each arm's figures, and then the estimate, its error, its interval and its p-value."""

from collections.abc import Iterator
from typing import Any

from mdesign.analysis.results import (
    AnalysisResult,
    Arm,
    Estimate,
    Labels,
    Numbers,
    OutcomeResult,
    Rate,
    Risk,
    Times,
    VisitSummary,
)
from mdesign.analysis.wording.names import Wording
from mdesign.options.measures import MEAN_RATIO, RMST
from mdesign.report.effects import as_percentages, estimate_text, interval_text, level, p_text
from mdesign.report.looks import allowance
from mdesign.report.paper.baseline import rounded, share_text
from mdesign.report.sentences import analysis_named, clustering_sentence
from mdesign.report.tables import TextTable
from mdesign.tables.meaning.sizes import BY_ROWS
from mdesign.text import capitalized, figure, phrase

DIGITS = 3
_SHOWN_AS = {
    Numbers: "mean (SD)",
    Risk: "events of those analysed (%)",
    Rate: "events, their time at risk, and the rate",
    Times: "events of those analysed",
    VisitSummary: "the mean (SD) of those seen at that visit, and their number; n counts all with any visit",
    Labels: "the number at each label",
}


def outcome_named(outcome: OutcomeResult) -> str:
    unit = outcome.unit_of_measure
    return figure(phrase(outcome.name, unit and f"({unit})"))


def _weighed(result: AnalysisResult, outcome: OutcomeResult) -> str:
    """Return words for how the rows count in an arm's average, or nothing if they count alike."""
    weights = result.plan.weights
    if weights:
        is_by_rows = weights == BY_ROWS and outcome.has_clusters and result.plan.sample != "part"
        return "" if is_by_rows else figure(f"weighted by {weights}")
    return f"in the average {'unit' if outcome.repeats else 'cluster'}" if outcome.has_clusters else ""


def arm_figures(result: AnalysisResult, outcome: OutcomeResult, arm: Arm, is_brief: bool = False) -> str:
    """Return the arm's outcomes, in the figures that suit their type."""
    weighed = _weighed(result, outcome)
    match arm.summary:
        case Numbers(mean, sd):
            return "{} ({})".format(*rounded([mean, sd], outcome.spread or 0))
        case VisitSummary(mean, sd, seen):
            return "{} ({}), {:,} seen".format(*rounded([mean, sd], outcome.spread or 0), seen)
        case Risk(events, risk):
            counted = f"{events:,}/{arm.rows:,} ({share_text(events, arm.rows)})"
            return f"{counted}; risk {risk:.1%}" if weighed else counted
        case Rate(events, exposure, rate):
            return f"{events:,} in {figure(exposure, 4)}; rate {figure(rate)}"
        case Times(events, mean=float(mean)) if not is_brief:
            found = f"mean time {figure(mean, 5)}" if result.plan.scale is RMST else f"risk {mean:.1%}"
            return f"{events:,}/{arm.rows:,}; {found}"
        case Times(events, competing=competing) if is_brief or competing is not None:
            return f"{events:,}/{arm.rows:,}"
        case Times(events, median, ends):
            if median is None and ends[0] is None:
                return f"{events:,}/{arm.rows:,}; median not reached"
            middle, low, high = (
                "not reached" if each is None else figure(each, 4) for each in (median, *ends)
            )
            return f"{events:,}/{arm.rows:,}; median {middle} ({low} to {high})"
        case Labels(counts):
            return figure(", ".join(f"{label}: {count:,}" for label, count in counts))


def number_analysed(arm: Arm) -> str:
    return f"{arm.rows:,} in {arm.units:,}" if arm.rows > arm.units else f"{arm.units:,}"


def _beside_events(result: AnalysisResult, times: Times, is_brief: bool) -> str:
    """Return the words for what a time's cell holds besides its events."""
    if times.horizon is None:
        return "" if is_brief or times.competing is not None else ", and the median time with its interval"
    curve = "Kaplan-Meier risk" if times.competing is None else "cumulative incidence"
    found = "mean time free of the event" if result.plan.scale is RMST else curve
    return f" by {figure(times.horizon, 10)}" + ("" if is_brief else f", and the unadjusted {found} to then")


def figures_explained(result: AnalysisResult, outcome: OutcomeResult, is_brief: bool = False) -> str:
    wording = Wording(result.plan)
    weighed = _weighed(result, outcome)
    rows = outcome.repeats or wording.people
    summary = outcome.arms[0].summary
    medians = _beside_events(result, summary, is_brief) if isinstance(summary, Times) else ""
    return phrase(
        f"Each arm shows {_SHOWN_AS[type(summary)]}{medians}.",
        f"n is {rows} in {wording.units(not outcome.repeats)}." if outcome.has_clusters else "",
        f"A mean, risk, rate or median is that {weighed}; an SD is among the {rows}." if weighed else "",
    )


def _of_families(result: AnalysisResult) -> str:
    pooled = [each.name for each in result.outcomes if each.pools_variance]
    if not pooled:
        return "Family-wise p-values are Holm's for a comparison, and step down for an outcome's own test."
    return phrase(
        f"For {', '.join(pooled)}, the arms are assumed to spread alike, and the comparisons' family-wise "
        "p-values are Dunnett's, stepping down, counted over the design.",
        "For the other outcomes they are Holm's." if len(pooled) < len(result.outcomes) else "",
        "The outcomes share alpha equally." if len(result.outcomes) > 1 else "",
    )


def _footnotes(result: AnalysisResult) -> str:
    """Return the footnotes, which name an analysis once for all the outcomes that share it."""
    sharing: dict[str, list[str]] = {}
    for each in result.outcomes:
        sharing.setdefault(phrase(figures_explained(result, each), analysis_named(result, each)), []).append(
            each.name
        )
    lines = [text if len(sharing) == 1 else f"{', '.join(names)}: {text}" for text, names in sharing.items()]
    for each in result.outcomes:
        if correlation := clustering_sentence(each, with_method=True):
            lines.append(f"{each.name}: {correlation}" if len(result.outcomes) > 1 else correlation)
    if len(result.arms) > 2:
        lines.append(_of_families(result))
    elif len(result.outcomes) > 1:
        lines.append(
            "Family-wise p-values allow for all the outcomes, by stepping down. The intervals do not."
        )
    if result.monitoring:
        lines.append(allowance(result.monitoring))
    return figure("\n".join(lines))


def _found(result: AnalysisResult, estimate: Estimate) -> list[str]:
    error = figure(estimate.standard_error, DIGITS)
    return [estimate_text(estimate, DIGITS), error, interval_text(estimate, result.plan, DIGITS)]


def _tested(result: AnalysisResult, *p_values: float | None) -> list[str]:
    is_family = len(result.outcomes) > 1 or len(result.arms) > 2
    return ["" if each is None else p_text(each, result.plan, 2) for each in p_values[: 1 + is_family]]


def _percentage_rows(
    result: AnalysisResult, ratio: Estimate, blanks: int
) -> Iterator[tuple[bool, list[str]]]:
    """Yield a row with a ratio of means as a percentage, after so many empty cells."""
    if result.plan.scale is MEAN_RATIO:
        change, ends = as_percentages(ratio)
        yield True, ["as a change", *[""] * blanks, change, "", ends, *_tested(result, None, None)]


def _rows_across(result: AnalysisResult, each: OutcomeResult) -> Iterator[tuple[bool, list[str]]]:
    """Yield one row with both arms in it, and whether it is indented."""
    arms = [text for arm in each.arms for text in (number_analysed(arm), arm_figures(result, each, arm))]
    name = f"{outcome_named(each)}: shift" if each.estimand.is_shift else outcome_named(each)
    tested = _tested(result, each.p_value, each.stepdown_p_value)
    yield False, [name, *arms, *_found(result, each.comparisons[0].shown), *tested]
    yield from _percentage_rows(result, each.comparisons[0].shown, len(arms))
    if each.average:
        yield (
            True,
            [
                "average effect",
                *[""] * len(arms),
                *_found(result, each.average),
                *_tested(result, None, None),
            ],
        )


def _rows_down(result: AnalysisResult, each: OutcomeResult) -> Iterator[tuple[bool, list[str]]]:
    """Yield a row for the outcome, one for each arm, and one for each comparison."""
    has_two_arms = len(result.arms) == 2
    untested = _tested(result, None, None)
    overall = untested if has_two_arms else _tested(result, each.p_value, each.stepdown_p_value)
    yield False, [outcome_named(each), *[""] * 5, *overall]
    for arm in each.arms:
        yield (
            True,
            [figure(arm.name), number_analysed(arm), arm_figures(result, each, arm), "", "", "", *untested],
        )
    for one in each.comparisons:
        name = "shift" if each.estimand.is_shift else "effect" if has_two_arms else figure(one.name)
        family = each.stepdown_p_value if has_two_arms else one.familywise_p_value
        yield True, [name, "", "", *_found(result, one.shown), *_tested(result, one.p_value, family)]
        yield from _percentage_rows(result, one.shown, 2)
    if each.average:
        yield True, ["average effect", "", "", *_found(result, each.average), *untested]


def _records(result: AnalysisResult) -> Iterator[dict[str, Any]]:
    for each in result.outcomes:
        arms = {arm.name: arm for arm in each.arms}
        for one in each.comparisons:
            record: dict[str, Any] = {"analysis": result.name, "outcome": each.name, "comparison": one.name}
            for side, arm in (("arm", arms.get(one.arm)), ("versus", arms.get(one.versus))):
                summary = vars(arm.summary) if arm else {}
                record |= {f"{side}_units": arm and arm.units, f"{side}_rows": arm and arm.rows}
                record |= {f"{side}_{name}": summary.get(name) for name in ("mean", "sd", "events")}
            found = one.shown
            yield record | {
                "measure": each.estimand.name,
                "estimate": found.value,
                "standard_error": found.standard_error,
                "ci_low": found.low,
                "ci_high": found.high,
                "p_value": one.p_value,
                "exact": one.exact,
                "familywise_p_value": each.stepdown_p_value if len(arms) == 2 else one.familywise_p_value,
            }


def results_table(result: AnalysisResult, is_narrow: bool = False) -> TextTable:
    """Return the table. Two arms stand side by side, unless it must be narrow."""
    plan = result.plan
    measures = {each.estimand.name for each in result.outcomes}
    effect = (
        capitalized(measures.pop()) if len(measures) == 1 and not result.outcomes[0].average else "Estimate"
    )
    ending = [effect, "SE of log" if plan.scale.is_ratio else "SE", level(plan), "p", "Family-wise p"]
    is_across = len(result.arms) == 2 and not is_narrow
    arms = [text for arm in result.arms for text in ("n", figure(arm))] if is_across else ["n", "Figures"]
    lines = [
        line for each in result.outcomes for line in (_rows_across if is_across else _rows_down)(result, each)
    ]
    return TextTable(
        phrase("Results", result.name and figure(result.name), by=": "),
        ["Outcome", *arms, *ending][: len(lines[0][1])],
        [cells for _, cells in lines],
        _footnotes(result),
        indented=[place for place, (is_indented, _) in enumerate(lines) if is_indented],
        records=list(_records(result)),
    )
