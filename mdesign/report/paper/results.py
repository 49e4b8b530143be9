"""The results table: each arm's figures, and then the estimate, its error, its interval and its p-value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mdesign.analysis.results import (
    AnalysisResult,
    Arm,
    Comparison,
    Estimate,
    Labels,
    Numbers,
    OutcomeResult,
    Rate,
    Risk,
    Times,
    VisitSummary,
)
from mdesign.options.measures import MEAN_RATIO, RMST
from mdesign.report.claims import by_analysis
from mdesign.report.effects import as_percentages, level
from mdesign.report.paper.baseline import share_text
from mdesign.report.paper.flow import word_for_rows, word_for_units
from mdesign.report.paper.precision import POINTS, Precision, is_in_points, mean_and_sd
from mdesign.report.sentences import analysis_named, clustering_sentence, with_event
from mdesign.report.tables import TextTable
from mdesign.tables.meaning.weights import BY_ROWS
from mdesign.text import capitalized, figure, phrase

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
            return mean_and_sd(mean, sd, outcome.spread)
        case VisitSummary(mean, sd, seen):
            return f"{mean_and_sd(mean, sd, outcome.spread)}, {seen:,} seen"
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
    weighed = _weighed(result, outcome)
    rows = word_for_rows(result, outcome)
    summary = outcome.arms[0].summary
    medians = _beside_events(result, summary, is_brief) if isinstance(summary, Times) else ""
    return phrase(
        f"Each arm shows {_SHOWN_AS[type(summary)]}{medians}.",
        f"n is {rows} in {word_for_units(result, outcome)}." if outcome.has_clusters else "",
        f"A mean, risk, rate or median is that {weighed}; an SD is among the {rows}." if weighed else "",
    )


def _of_family(result: AnalysisResult) -> str:
    """Return the footnote on the family-wise p-values, or nothing if there are none."""
    if len(result.arms) == 2:
        text = "Family-wise p-values allow for all the outcomes, by stepping down. The intervals do not."
        return text if len(result.outcomes) > 1 else ""
    pooled = [each.name for each in result.outcomes if each.pools_variance]
    if not pooled:
        return "Family-wise p-values are Holm's for a comparison, and step down for an outcome's own test."
    return phrase(
        f"For {', '.join(pooled)}, the arms are assumed to spread alike, and the comparisons' family-wise "
        "p-values are Dunnett's, stepping down, counted over the design.",
        "For the other outcomes they are Holm's." if len(pooled) < len(result.outcomes) else "",
        "The outcomes share alpha equally." if len(result.outcomes) > 1 else "",
    )


def footnotes(results: Sequence[AnalysisResult]) -> str:
    """Return the footnotes, which say a thing once for all the outcomes that share it."""
    said: list[tuple[str | None, str]] = []
    for result in results:
        for each in result.outcomes:
            name = phrase(result.name, each.name if len(result.outcomes) > 1 else "", by=", ")
            texts = (
                figures_explained(result, each),
                analysis_named(result, each),
                clustering_sentence(each, with_method=True),
            )
            said += [(name, text) for text in texts]
    lines = by_analysis(said, sum(len(result.outcomes) for result in results))
    lines += by_analysis([(result.name, _of_family(result)) for result in results], len(results))
    if len(results) > 1:
        lines.append("The analyses are not corrected for one another.")
    return figure("\n".join(lines))


def measure_named(result: AnalysisResult, each: OutcomeResult) -> str:
    return phrase(each.estimand.name, POINTS if is_in_points(result.plan, each) else "", by=", ")


def precision_of(results: Sequence[AnalysisResult]) -> Precision:
    outcomes = [(result.plan, each) for result in results for each in result.outcomes]
    compared = [(plan, each, one) for plan, each in outcomes for one in each.comparisons]
    return Precision.of(
        ((plan, each, one.shown) for plan, each, one in compared),
        [*(each.p_value for _, each in outcomes), *(one.p_value for *_, one in compared)],
    )


Line = tuple[bool, list[str]]
"""Whether a row is indented, and its cells."""


@dataclass(frozen=True)
class _Rows:
    """The rows of one outcome, in a table that others share."""

    result: AnalysisResult
    each: OutcomeResult
    name: str
    precision: Precision
    names_its_level: bool

    def found(self, estimate: Estimate) -> list[str]:
        value, error, interval = self.precision.found(self.result.plan, self.each, estimate)
        return [value, error, f"{interval} ({level(self.result.plan)})" if self.names_its_level else interval]

    def tested(self, own: float, in_family: float) -> list[str]:
        plan = self.result.plan
        return [
            self.precision.p(plan, own),
            self.precision.p(plan, in_family) if is_family(self.result) else "",
        ]

    def figures(self, arm: Arm) -> list[str]:
        cell = arm_figures(self.result, self.each, arm)
        if isinstance(arm.summary, Times) and arm.summary.competing is not None:
            cell += f"; {arm.summary.competing:,} competing"
        return [number_analysed(arm), cell]

    def as_change(self, ratio: Estimate, blanks: int) -> Iterator[Line]:
        if self.result.plan.scale is MEAN_RATIO:
            change, ends = as_percentages(ratio)
            yield True, ["as a change", *[""] * blanks, change, "", ends, "", ""]

    def average(self, blanks: int) -> Iterator[Line]:
        if self.each.average:
            yield True, ["average effect", *[""] * blanks, *self.found(self.each.average), "", ""]

    def across(self, design_order: Sequence[int]) -> Iterator[Line]:
        """Yield one row with both arms in it."""
        each = self.each
        arms = [
            text
            for arm in design_order
            for text in self.figures(each.arms[self.result.design_order.index(arm)])
        ]
        shown = each.comparisons[0].shown
        yield False, [self.name, *arms, *self.found(shown), *self.tested(each.p_value, each.stepdown_p_value)]
        yield from self.as_change(shown, len(arms))
        yield from self.average(len(arms))

    def down(self) -> Iterator[Line]:
        """Yield a row for the outcome, one for each arm, and one for each comparison."""
        each = self.each
        has_two_arms = len(each.arms) == 2
        overall = ["", ""] if has_two_arms else self.tested(each.p_value, each.stepdown_p_value)
        yield False, [self.name, *[""] * 5, *overall]
        for arm in each.arms:
            yield True, [figure(arm.name), *self.figures(arm), *[""] * 5]
        for one in each.comparisons:
            name = "shift" if each.estimand.is_shift else "effect" if has_two_arms else figure(one.name)
            family = familywise_p(each, one)
            yield True, [name, "", "", *self.found(one.shown), *self.tested(one.p_value, family)]
            yield from self.as_change(one.shown, 2)
        yield from self.average(2)


def is_family(result: AnalysisResult) -> bool:
    return len(result.outcomes) > 1 or len(result.arms) > 2


def familywise_p(each: OutcomeResult, one: Comparison) -> float:
    """Return the p-value that allows for the other outcomes in two arms, or else the comparison's own."""
    return each.stepdown_p_value if len(each.arms) == 2 else one.familywise_p_value


def heading_of(result: AnalysisResult, each: OutcomeResult) -> str:
    return figure(phrase(result.name, with_event(outcome_named(each), each), by=": "))


def result_records(results: Sequence[AnalysisResult]) -> list[dict[str, Any]]:
    """Return the unrounded figures of every comparison."""
    return [record for result in results for record in _records(result)]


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
                "familywise_p_value": familywise_p(each, one),
            }


def results_table(*results: AnalysisResult, is_narrow: bool = False) -> TextTable:
    """Return a table of these analyses' outcomes. Two arms stand side by side, unless `is_narrow`."""
    first = results[0]
    outcomes = [(result, each) for result in results for each in result.outcomes]
    measures = {measure_named(*each) for each in outcomes}
    has_one_measure = len(measures) == 1 and not any(each.average for _, each in outcomes)
    levels = {level(result.plan) for result in results}
    ratios = {result.plan.scale.is_ratio for result in results}
    precision = precision_of(results)
    is_across = len(first.arms) == 2 and not is_narrow
    lines: list[Line] = []
    for result, each in outcomes:
        name = phrase(
            heading_of(result, each), "" if has_one_measure else measure_named(result, each), by=", "
        )
        rows = _Rows(result, each, name, precision, len(levels) > 1)
        lines += rows.across(first.design_order) if is_across else rows.down()
    header = [
        "Outcome",
        *([text for arm in first.arms for text in ("n", figure(arm))] if is_across else ["n", "Figures"]),
        capitalized(measures.pop()) if has_one_measure else "Estimate",
        "SE of log" if all(ratios) else "SE (of log, for a ratio)" if any(ratios) else "SE",
        "CI" if len(levels) > 1 else level(first.plan),
        "p",
        *(["Family-wise p"] if any(map(is_family, results)) else []),
    ]
    return TextTable(
        "Results",
        header,
        [cells[: len(header)] for _, cells in lines],
        footnotes(results),
        indented=[place for place, (is_indented, _) in enumerate(lines) if is_indented],
        records=result_records(results),
    )
