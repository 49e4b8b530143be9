"""The results as economists print them: a column for each outcome, with standard errors beneath."""

from collections.abc import Sequence
from dataclasses import replace

from mdesign.analysis.results import AnalysisResult, OutcomeResult
from mdesign.report.effects import level
from mdesign.report.paper.precision import Precision
from mdesign.report.paper.results import (
    arm_figures,
    familywise_p,
    footnotes,
    heading_of,
    is_family,
    measure_named,
    number_analysed,
    precision_of,
    result_records,
)
from mdesign.report.tables import TextTable
from mdesign.text import figure

MOST_COLUMNS = 6
_ERRORS = "Standard errors are in parentheses. That of a ratio is of its logarithm."
Cells = dict[tuple[str, str], str]
"""A column's cells, by the row that heads them and their own label."""


def _effects(result: AnalysisResult, each: OutcomeResult, precision: Precision) -> Cells:
    plan = result.plan
    cells: Cells = {}
    for one in each.comparisons:
        value, error, interval = precision.found(plan, each, one.shown)
        cells[one.name, one.name] = value
        cells[one.name, ""] = f"({error})"
        cells[one.name, level(plan)] = interval
        cells[one.name, "p"] = precision.p(plan, one.p_value)
        if is_family(result):
            cells[one.name, "Family-wise p"] = precision.p(plan, familywise_p(each, one))
    if each.average:
        value, error, _ = precision.found(plan, each, each.average)
        cells |= {("Average effect", "Average effect"): value, ("Average effect", ""): f"({error})"}
    return cells


def _foot(result: AnalysisResult, each: OutcomeResult, precision: Precision) -> Cells:
    rows = {"Measure": measure_named(result, each)}
    if len(each.arms) > 2:
        rows["Global p"] = precision.p(result.plan, each.p_value)
    rows |= {f"Under {arm.name}": arm_figures(result, each, arm) for arm in each.arms}
    rows["Adjusted"] = "yes" if each.estimand.adjusted_for else "no"
    rows["n"] = number_analysed(replace(each.arms[0], units=each.units, rows=each.rows))
    return {(label, label): text for label, text in rows.items()}


def column_tables(results: Sequence[AnalysisResult]) -> list[TextTable]:
    """Return the table, in as many parts as a page's width needs."""
    outcomes = [(result, each) for result in results for each in result.outcomes]
    precision = precision_of(results)
    explanation = f"{_ERRORS}\n{footnotes(results)}"
    tables = []
    for start in range(0, len(outcomes), MOST_COLUMNS):
        part = outcomes[start : start + MOST_COLUMNS]
        effects = [_effects(*each, precision) for each in part]
        feet = [_foot(*each, precision) for each in part]
        keys = list(dict.fromkeys(key for column in (*effects, *feet) for key in column))
        heads = [head for head, _ in keys]
        keys.sort(key=lambda key: heads.index(key[0]))
        columns = [upper | lower for upper, lower in zip(effects, feet, strict=True)]
        tables.append(
            TextTable(
                "Results, continued" if start else "Results",
                ["", *(f"({number}) {heading_of(*each)}" for number, each in enumerate(part, start + 1))],
                [[figure(key[1]), *(figure(column.get(key, "")) for column in columns)] for key in keys],
                explanation,
                indented=[place for place, (head, label) in enumerate(keys) if head != label],
                records=() if start else result_records(results),
            )
        )
    return tables
