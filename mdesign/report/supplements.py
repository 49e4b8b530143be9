"""Subgroups, compliers and missing outcomes, in tables."""

from collections.abc import Iterator

from mdesign.analysis.results import AnalysisResult, OutcomeResult, Risk, Sensitivity, Times, Tipping
from mdesign.options.analysis import Plan
from mdesign.report.effects import estimate_text, interval_text, level, p_text
from mdesign.report.looks import looks_table
from mdesign.report.paper.results import arm_figures, figures_explained, number_analysed
from mdesign.report.supplement_sentences import UNPLANNED, span
from mdesign.report.tables import TextTable
from mdesign.report.visits import visits_table
from mdesign.text import capitalized, figure, phrase

_ADJUSTED_LEVELS = (
    "Each estimate is adjusted for the same columns as the main one; the arms' figures are not."
)
_SUBGROUPS = (
    "Judge a difference between levels by the test of interaction, not by which intervals leave out no "
    "effect. That test is approximate, and on the scale of the estimates. Family-wise p-values are Holm's, "
    "over the columns; the intervals make no such allowance."
)
_MISSING = (
    "The extremes put every missing outcome at its worst and at its best; a number has none. Lee's bounds "
    "trim the arm that lost fewer until both have lost alike. They are for those who would have an outcome "
    "in either arm, and assume that an arm never both gains some and loses others. Both pairs are "
    "unadjusted, and allow for no sampling error. A tipping shift is how far those missing in one arm would "
    "have to differ, on average, from those seen there for the interval to reach the null."
)
_COMPLIERS = (
    "Compliers are those who take the treatment if, and only if, it is offered. Their effect assumes that "
    "the offer does nothing except through what is received, and that nobody does the opposite of their "
    "arm. The interval is approximate. The main result is the one as randomized."
)


def supplement_tables(result: AnalysisResult) -> Iterator[TextTable]:
    plan = result.plan
    outcomes = result.outcomes
    if result.looks:
        yield looks_table(result.looks)
    yield from (visits_table(result, each) for each in outcomes if each.comparisons[0].visits)
    if found := [(each, each.sensitivity) for each in outcomes if each.sensitivity]:
        names = [
            *(f"Missing under {arm}" for arm in result.arms),
            *("p, that the arms lose alike", "Extremes", "Lee's bounds"),
            *(f"Tipping shift under {arm}" for arm in result.arms),
        ]
        columns = [_of_missing(plan, *each) for each in found]
        rows = [list(row) for row in zip(map(figure, names), *columns, strict=True)]
        yield TextTable("Missing outcomes", ["", *(figure(each.name) for each, _ in found)], rows, _MISSING)
    if rows := [
        [figure(each.name), estimate_text(compliers.estimate), interval_text(compliers.estimate, plan)]
        for each in outcomes
        if (compliers := each.compliers)
    ]:
        yield TextTable(
            "Among compliers", ["Outcome", "Estimate", level(plan, is_main=False)], rows, _COMPLIERS
        )
    yield from (_subgroups(result, each) for each in outcomes if each.interactions)


def _of_missing(plan: Plan, each: OutcomeResult, found: Sensitivity) -> list[str]:
    def shift(own: Tipping) -> str:
        return figure(own.shift) if own.is_possible or own.shift is None else "none would do"

    return [
        *(f"{share:.1%}" for share in found.missing_shares),
        p_text(each.attrition_p_value or 1, plan, 2),
        span(found.lowest, found.highest) or "-",
        span(found.trimmed_low, found.trimmed_high) or "-",
        *map(shift, found.tipping),
    ]


def _own_fits(each: OutcomeResult) -> Iterator[str]:
    """Yield a sentence on each subgroup whose slopes were shrunk, or whose fit is not the main one."""
    for test in each.interactions:
        for one in test.levels:
            own = one.estimand
            if own and (own.shrunk or own.estimator not in (None, each.estimand.estimator)):
                how = phrase(own.estimator and f"by {own.estimator}", own.shrunk.words if own.shrunk else "")
                yield f"Where {test.column} is {one.level}, the estimate is {how}."


def _subgroups(result: AnalysisResult, each: OutcomeResult) -> TextTable:
    plan = result.plan
    rows = []
    indented = []
    has_own_count = isinstance(each.arms[0].summary, Risk | Times)
    for test in each.interactions:
        name = test.column if test.planned else f"{test.column} ({UNPLANNED})"
        p_values = (p_text(p, plan, 2) if p else "-" for p in (test.p_value, test.familywise_p_value))
        rows.append([figure(name), "", "", "", "", *p_values])
        for one in test.levels:
            arms = [
                phrase(
                    arm_figures(result, each, arm, is_brief=True),
                    "" if has_own_count else f"n = {number_analysed(arm)}",
                    by=", ",
                )
                for arm in one.arms
            ]
            found = estimate_text(one.estimate, 3), interval_text(one.estimate, plan, 3)
            indented.append(len(rows))
            rows.append([figure(one.level), *(arms or [f"{one.units:,} in all", ""]), *found, "", ""])
    effect = [capitalized(each.estimand.name), level(plan, is_main=False)]
    header = ["Subgroup", *map(figure, result.arms), *effect, "Interaction p", "Family-wise p"]
    adjusted = _ADJUSTED_LEVELS if each.estimand.adjusted_for else ""
    footnotes = phrase(
        figure(figures_explained(result, each, is_brief=True)),
        adjusted,
        f"Each is a conditional {each.estimand.whose}." if each.estimand.is_conditional else "",
        *map(figure, _own_fits(each)),
        _SUBGROUPS,
    )
    return TextTable(f"Subgroups: {figure(each.name)}", header, rows, footnotes, indented=indented)
