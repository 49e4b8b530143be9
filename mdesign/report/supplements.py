"""Subgroups, compliers and missing outcomes, in tables."""

from collections.abc import Iterator

from mdesign.analysis.results import (
    AnalysisResult,
    Comparison,
    OutcomeResult,
    Risk,
    Sensitivity,
    Times,
    Tipping,
)
from mdesign.report.effects import estimate_text, interval_text, level, p_text
from mdesign.report.paper.precision import Precision, is_in_points
from mdesign.report.paper.results import arm_figures, figures_explained, measure_named, number_analysed
from mdesign.report.supplement_sentences import UNPLANNED, span
from mdesign.report.tables import TextTable
from mdesign.report.visits import visits_tables
from mdesign.text import capitalized, figure, phrase

_ADJUSTED_LEVELS = (
    "Each estimate is adjusted for the same columns as the main one; the arms' figures are not."
)
_SUBGROUPS = (
    "Judge a difference between levels by the test of interaction, not by which intervals leave out no "
    "effect. That test is approximate, and on the scale of the estimates. Family-wise p-values are Holm's, "
    "over all the tests of interaction; the intervals make no such allowance."
)
_MISSING = (
    "The extremes put every missing outcome at its worst and at its best; a number has none. Lee's bounds "
    "trim the arm that lost fewer until both have lost alike. They are for those who would have an outcome "
    "in either arm, and assume that an arm never both gains some and loses others. Both pairs are "
    "unadjusted, and allow for no sampling error. A tipping shift is how far those missing in one arm would "
    "have to differ, on average, from those seen there for the interval to reach the null. In an adjusted "
    "analysis, that is from those seen with the same baseline."
)
_IN_CLUSTERS = (
    "In the shares and the bounds, each cluster's weight is divided among all its members, seen or not. So "
    "the shares can differ from plain counts, and the bounds need not surround the unadjusted estimate."
)
_SIDES = (
    "Where a cell has two figures, the first is for the arms that a comparison names first, and the second "
    "for those that it sets them against. Several arms on one side are averaged."
)
_COMPLIERS = (
    "Compliers are those who take the treatment if, and only if, it is offered. Their effect assumes that "
    "the offer does nothing except through what is received, and that nobody does the opposite of their "
    "arm. The interval is approximate. The main result is the one as randomized. An estimate is in doubt "
    "where uptake did not rise, or where the two sides differ in a second treatment."
)
_PROPORTIONS = "A difference of risks is a proportion in this table: 0.05 is 5 percentage points."


def supplement_tables(result: AnalysisResult) -> Iterator[TextTable]:
    outcomes = result.outcomes
    compared = [(each, one) for each in outcomes for one in each.comparisons]
    for each in outcomes:
        if each.comparisons[0].visits:
            yield from visits_tables(result, each)
    if any(one.sensitivity for _, one in compared):
        yield _missing_in_two_arms(result) if len(result.arms) == 2 else _missing_in_several_arms(result)
    if any(one.compliers for _, one in compared):
        yield _compliers(result)
    yield from (_subgroups(result, each, one) for each, one in compared if one.interactions)


def _compliers(result: AnalysisResult) -> TextTable:
    rows = [
        [
            _named(each, one),
            "{1:.0%}; {0:.0%}".format(*found.uptake),
            phrase(estimate_text(found.estimate), "(in doubt)" if found.is_in_doubt else ""),
            interval_text(found.estimate, result.plan),
        ]
        for each in result.outcomes
        for one in each.comparisons
        if (found := one.compliers)
    ]
    header = ["Outcome", "Uptake", "Estimate", level(result.plan)]
    sides = _SIDES if len(result.arms) > 2 else f"Uptake is under {result.arms[1]}, then {result.arms[0]}."
    return TextTable("Among compliers", header, rows, phrase(_scale(result), figure(sides), _COMPLIERS))


def _scale(result: AnalysisResult) -> str:
    """Return a footnote if the table of results gives a difference in other units than this one."""
    return _PROPORTIONS if any(is_in_points(result.plan, each) for each in result.outcomes) else ""


def _named(each: OutcomeResult, one: Comparison) -> str:
    return figure(f"{each.name}, {one.name}" if len(each.arms) > 2 else each.name)


def _bounds(found: Sensitivity) -> list[str]:
    return [span(found.lowest, found.highest) or "-", span(found.trimmed_low, found.trimmed_high) or "-"]


def _shift(own: Tipping) -> str:
    return figure(own.shift) if own.is_possible or own.shift is None else "none would do"


def _of_missing(result: AnalysisResult) -> str:
    return phrase(_MISSING, _IN_CLUSTERS if any(each.has_clusters for each in result.outcomes) else "")


def _missing_in_two_arms(result: AnalysisResult) -> TextTable:
    names = [
        *(f"Missing under {arm}" for arm in result.arms),
        *("p, that the arms lose alike", "Extremes", "Lee's bounds"),
        *(f"Tipping shift under {arm}" for arm in result.arms),
    ]
    columns = [
        [
            figure(each.name),
            *(f"{share:.1%}" for share in found.missing_shares),
            p_text(each.attrition_p_value or 1, result.plan, 2),
            *_bounds(found),
            *map(_shift, found.tipping),
        ]
        for each in result.outcomes
        if (found := each.comparisons[0].sensitivity)
    ]
    header, *rows = map(list, zip(["", *map(figure, names)], *columns, strict=True))
    return TextTable("Missing outcomes", header, rows, phrase(_scale(result), _of_missing(result)))


def _missing_in_several_arms(result: AnalysisResult) -> TextTable:
    rows = [
        [
            _named(each, one),
            "{1:.1%}; {0:.1%}".format(*found.missing_shares),
            *_bounds(found),
            "; ".join(map(_shift, found.tipping[::-1])),
        ]
        for each in result.outcomes
        for one in each.comparisons
        if (found := one.sensitivity)
    ]
    header = ["Outcome", "Missing", "Extremes", "Lee's bounds", "Tipping shifts"]
    return TextTable("Missing outcomes", header, rows, phrase(_scale(result), _SIDES, _of_missing(result)))


def _own_fits(each: OutcomeResult, compared: Comparison) -> Iterator[str]:
    """Yield a sentence on each subgroup whose slopes were shrunk, or whose fit is not the main one."""
    for test in compared.interactions:
        for one in test.levels:
            own = one.estimand
            if own and (own.shrunk or own.estimator not in (None, each.estimand.estimator)):
                how = phrase(own.estimator and f"by {own.estimator}", own.shrunk.words if own.shrunk else "")
                yield f"Where {test.column} is {one.level}, the estimate is {how}."


def _not_analysed(compared: Comparison) -> Iterator[str]:
    for test in compared.interactions:
        for one in test.levels:
            if one.why_not:
                where = f"Where {test.column} is {one.level} (n = {one.units:,} in these arms)"
                yield f"{where}, nothing is estimated. {one.why_not}"


def _subgroups(result: AnalysisResult, each: OutcomeResult, compared: Comparison) -> TextTable:
    plan = result.plan
    names = [figure(arm) for arm, weight in zip(result.arms, compared.weights, strict=True) if weight]
    blanks = [""] * (len(names) - 1)
    rows = []
    indented = []
    has_own_count = isinstance(each.arms[0].summary, Risk | Times)
    precision = Precision.of(
        ((plan, each, one.estimate) for test in compared.interactions for one in test.levels),
        (test.p_value for test in compared.interactions),
    )
    for test in compared.interactions:
        name = test.column if test.planned else f"{test.column} ({UNPLANNED})"
        p_values = (precision.p(plan, p) if p else "-" for p in (test.p_value, test.familywise_p_value))
        rows.append([figure(name), "", *blanks, "", "", *p_values])
        for one in test.levels:
            arms = [
                phrase(
                    arm_figures(result, each, arm, is_brief=True),
                    "" if has_own_count else f"n = {number_analysed(arm)}",
                    by=", ",
                )
                for arm in one.arms
            ]
            arms = arms or ["-"] * len(names)
            estimate, _, interval = precision.found(plan, each, one.estimate)
            indented.append(len(rows))
            rows.append([figure(one.level), *arms, estimate, interval, "", ""])
    effect = [capitalized(measure_named(result, each)), level(plan)]
    header = ["Subgroup", *names, *effect, "Interaction p", "Family-wise p"]
    adjusted = _ADJUSTED_LEVELS if each.estimand.adjusted_for else ""
    footnotes = phrase(
        figure(figures_explained(result, each, is_brief=True)),
        adjusted,
        f"Each is a conditional {each.estimand.whose}." if each.estimand.is_conditional else "",
        *map(figure, _own_fits(each, compared)),
        *map(figure, _not_analysed(compared)),
        _SUBGROUPS,
    )
    return TextTable(f"Subgroups: {_named(each, compared)}", header, rows, footnotes, indented=indented)
