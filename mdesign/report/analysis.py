"""An analysis as tables."""

from typing import TYPE_CHECKING

from mdesign.report.effects import estimate_text, interval_text, level, measure_name, no_effect, p_text
from mdesign.report.tables import TextTable
from mdesign.study.outcome_records import SHIFT
from mdesign.text import figure, phrase

if TYPE_CHECKING:
    from mdesign.study.outcome_records import ArmResult, Estimated, OutcomeResult
    from mdesign.study.records import AnalysisRecord


def _labelled(outcome: "OutcomeResult") -> str:
    return figure(outcome["outcome"] + (f" [{outcome['unit']}]" if outcome["unit"] else ""))


def _described(arm: "ArmResult") -> str:
    if arm["levels"]:
        return figure(", ".join(f"{label}: {count:,}" for label, count in arm["levels"].items()))
    if arm["exposure"]:
        return f"{arm['events']:,} in a time of {figure(arm['exposure'], 4)}; rate {figure(arm['mean'])}"
    if arm["events"] is None:
        return f"{figure(arm['mean'], 4)} ({figure(arm['sd'])}), n = {arm['rows']:,}"
    if arm["mean"] is not None:
        return f"{arm['events']:,} of {arm['rows']:,}; risk {arm['mean']:.1%}"
    median = "not reached" if arm["median_time"] is None else figure(arm["median_time"], 4)
    return f"{arm['events']:,} of {arm['rows']:,}; median {median}"


def by_arm_table(record: "AnalysisRecord") -> TextTable:
    outcomes = record["outcomes"]
    kinds = {{"numeric": "mean (SD)", "ordered": "labels"}.get(each["type"], "events") for each in outcomes}
    header = ["outcome", "arm", "clusters", " or ".join(sorted(kinds))]
    rows = [
        [_labelled(each), figure(arm["arm"]), figure(arm["units"]), _described(arm)]
        for each in outcomes
        for arm in each["by_arm"]
    ]
    clustered, explanation = any(each["cluster_means"] for each in outcomes), ""
    if clustered or record["weights"]:
        explanation = "Means, risks and medians weigh the clusters as the test does."
    if not clustered:
        for row in (header, *rows):
            del row[2]
    return TextTable("Outcomes by arm", header, rows, explanation, figures=False)


def analysis_tables(record: "AnalysisRecord") -> list[TextTable]:
    outcomes, several = record["outcomes"], len(record["outcomes"]) > 1
    tests = ["p-value", "family-wise p", "step-down p"] if several else ["p-value"]
    effect = [measure_name(record, outcomes[0]) if no_effect(record) else "estimate", level(record)]

    def found(each: "Estimated") -> list[str]:
        return [estimate_text(each), interval_text(each, record)]

    def tested(each: "OutcomeResult") -> list[str]:
        p_values = each["p_value"], each["familywise_p_value"], each["stepdown_p_value"]
        return [p_text(p_value, record) for p_value in p_values[: len(tests)]]

    kind = measure_name(record, outcomes[0]).split()[-1] if no_effect(record) else "effect"
    null = f"{record['alternative']}, null {kind} {record['null']:g}"
    names = " and ".join(dict.fromkeys(each["test"] for each in outcomes))
    name = phrase("exact" if record["exact"] else "", "global" if len(record["arms"]) > 2 else "", names)
    title = name[0].upper() + name[1:]
    if len(record["arms"]) == 2:
        rows = [[_labelled(each), *found(each), *tested(each)] for each in outcomes]
        if any(each["estimator"] == SHIFT for each in outcomes):
            tests = [*tests, "plain difference"]
            rows = [
                [*row, figure(each["plain_difference"], 4)] for row, each in zip(rows, outcomes, strict=True)
            ]
        return [TextTable(f"{title} ({record['statistic']}, {null})", ["outcome", *effect, *tests], rows)]
    overall = [[_labelled(each), *tested(each)] for each in outcomes]
    compared = [
        [
            figure(f"{outcome['outcome']}: {each['name']}" if several else each["name"]),
            *found(each),
            p_text(each["p_value"], record),
            p_text(each["familywise_p_value"], record),
        ]
        for outcome in outcomes
        for each in outcome["comparisons"]
    ]
    tables = [
        TextTable(f"{title} ({record['statistic']})", ["outcome", *tests], overall),
        TextTable(f"Comparisons ({null})", ["comparison", *effect, "p-value", "family-wise p"], compared),
    ]
    return [table for table in tables if table.rows]
