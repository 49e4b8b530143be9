"""An analysis as tables."""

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
)
from mdesign.report.effects import estimate_text, interval_text, level, p_text
from mdesign.report.tables import TextTable
from mdesign.tables.meaning.sizes import BY_ROWS
from mdesign.text import figure, phrase


def _labelled(outcome: OutcomeResult) -> str:
    unit = outcome.unit_of_measure
    return figure(outcome.name + (f" [{unit}]" if unit else ""))


def _described(arm: Arm, weighed: str, noun: str) -> tuple[str, str]:
    """Return the heading of the arm's figures, and the figures. `weighed` says how an average was weighed."""
    rows = f"{arm.rows:,} {noun}" if arm.rows > arm.units else f"{arm.rows:,}"
    match arm.summary:
        case Numbers(mean, sd) if weighed:
            return "mean", f"{figure(mean, 4)} {weighed}; SD {figure(sd)} among {rows}"
        case Numbers(mean, sd):
            return "mean (SD)", f"{figure(mean, 4)} ({figure(sd)}), n = {rows}"
        case Risk(events, risk) if weighed:
            return "events", f"{events:,} of {rows} ({events / arm.rows:.1%}); risk {risk:.1%} {weighed}"
        case Risk(events, risk):
            return "events", f"{events:,} of {rows}; risk {risk:.1%}"
        case Rate(events, exposure, rate):
            return "events", phrase(
                f"{events:,} in a time of {figure(exposure, 4)}; rate {figure(rate)}", weighed
            )
        case Times(events, median):
            shown = "not reached" if median is None else figure(median, 4)
            return "events", phrase(f"{events:,} of {rows}; median {shown}", weighed)
        case Labels(counts):
            listed = figure(", ".join(f"{label}: {count:,}" for label, count in counts))
            return "labels", listed + (f" ({noun})" if arm.rows > arm.units else "")


def _weighed(result: AnalysisResult, outcome: OutcomeResult) -> str:
    """Say how the rows count in an arm's average, unless they count alike."""
    weights = result.plan.weights
    if weights:
        return "" if weights == BY_ROWS and outcome.has_clusters else figure(f"weighted by {weights}")
    return f"in the average {'unit' if outcome.repeats else 'cluster'}" if outcome.has_clusters else ""


def by_arm_table(result: AnalysisResult) -> TextTable:
    rows, headings = [], set()
    for each in result.outcomes:
        for arm in each.arms:
            heading, figures = _described(arm, _weighed(result, each), each.repeats or "participants")
            rows.append([_labelled(each), figure(arm.name), figure(arm.units), figures])
            headings.add(heading)
    header = [
        "outcome",
        "arm",
        "units" if result.outcomes[0].repeats else "clusters",
        " or ".join(sorted(headings)),
    ]
    if not any(each.has_clusters for each in result.outcomes):
        for row in (header, *rows):
            del row[2]
    return TextTable("Outcomes by arm", header, rows, figures=False)


def analysis_tables(result: AnalysisResult) -> list[TextTable]:
    plan, outcomes = result.plan, result.outcomes
    several = len(outcomes) > 1
    tests = ["p-value", "family-wise p", "step-down p"] if several else ["p-value"]
    error = "SE of log" if plan.scale.is_ratio else "SE"
    effect = [plan.scale.words if plan.scale.no_effect else "estimate", error, level(plan)]

    def found(estimate: Estimate) -> list[str]:
        return [estimate_text(estimate), figure(estimate.standard_error), interval_text(estimate, plan)]

    def tested(each: OutcomeResult) -> list[str]:
        p_values = each.p_value, each.familywise_p_value, each.stepdown_p_value
        return [p_text(p_value, plan) for p_value in p_values[: len(tests)]]

    kind = plan.scale.words.split()[-1] if plan.scale.no_effect else "effect"
    null = f"{plan.alternative}, null {kind} {plan.null_effect:g}"
    names = " and ".join(dict.fromkeys(each.test for each in outcomes))
    name = phrase("exact" if result.exact else "", "global" if len(result.arms) > 2 else "", names)
    title = name[0].upper() + name[1:]
    if len(result.arms) == 2:
        rows = []
        for each in outcomes:
            name = f"{_labelled(each)}: shift" if each.estimand.is_shift else _labelled(each)
            rows.append([name, *found(each.estimate), *tested(each)])
            if each.average:
                rows.append([f"{_labelled(each)}: average effect", *found(each.average), *[""] * len(tests)])
        return [TextTable(f"{title} ({result.statistic}, {null})", ["outcome", *effect, *tests], rows)]
    overall = [[_labelled(each), *tested(each)] for each in outcomes]
    compared = [
        [
            figure(f"{outcome.name}: {each.name}" if several else each.name),
            *found(each.estimate),
            p_text(each.p_value, plan),
            p_text(each.familywise_p_value, plan),
        ]
        for outcome in outcomes
        for each in outcome.comparisons
    ]
    return [
        TextTable(f"{title} ({result.statistic})", ["outcome", *tests], overall),
        TextTable(f"Comparisons ({null})", ["comparison", *effect, "p-value", "family-wise p"], compared),
    ]
