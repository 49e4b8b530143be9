"""Subgroups, compliers and missing outcomes, in sentences and tables."""

from collections.abc import Iterator, Sequence

from mdesign.analysis.results import AnalysisResult, Interaction, OutcomeResult, Sensitivity
from mdesign.options.analysis import Plan
from mdesign.report.effects import estimate_text, found_text, interval_text, level, p_text
from mdesign.report.tables import TextTable
from mdesign.text import figure, phrase

UNPLANNED = "not in the plan"
_SUBGROUPS = (
    "Judge a difference between levels by the test of interaction, not by which intervals leave out no "
    "effect. That test is approximate, and on the scale of the estimates. Family-wise p-values are Holm's, "
    "over the columns; the intervals are not adjusted."
)
_COMPLIERS = (
    "Compliers are those who take the treatment if, and only if, it is offered. Their effect assumes that "
    "the offer does nothing except through what is received, and that nobody does the opposite of their "
    "arm. The interval is approximate. The main result is the one as randomized."
)


def supplement_sentences(result: AnalysisResult, each: OutcomeResult) -> Iterator[str]:
    if each.sensitivity:
        yield _missing(result, each.sensitivity)
    if compliers := each.compliers:
        control, treated = result.arms
        few, many = compliers.uptake
        yield (
            f"The treatment was received by {many:.0%} under {treated} and {few:.0%} under {control}; among "
            f"compliers, the {compliers.effect_name} was {found_text(compliers.estimate, result.plan)}."
        )
    if tests := [_interaction(result.plan, test) for test in each.interactions if test.p_value]:
        yield f"The test of interaction gave {'; '.join(tests)}."


def _interaction(plan: Plan, test: Interaction) -> str:
    own, family = (p_text(p_value or 1, plan, 2) for p_value in (test.p_value, test.familywise_p_value))
    asides = phrase(
        "" if family == own else f"family-wise {family}", "" if test.planned else UNPLANNED, by=", "
    )
    return phrase(f"p = {own} for {test.column}", asides and f"({asides})")


def _missing(result: AnalysisResult, found: Sensitivity) -> str:
    control, treated = result.arms
    shares, shift = found.missing_shares, found.tipping_shift
    null = result.plan.null_effect
    if not any(shares):
        return "No outcome was missing."
    ends = [figure(found.lowest), "infinite" if found.highest is None else figure(found.highest)]
    if shift:
        tipping = (
            f"The interval would reach {null:g} if the {found.shifted} of those missing under {treated} were "
            f"{figure(abs(shift))} {'higher' if shift > 0 else 'lower'} than that of those "
            f"seen{'' if found.can_tip else ', which it cannot be'}."
        )
    else:
        tipping = f"The interval holds {null:g} as it is." if shift == 0 else ""
    return phrase(
        f"The outcome was missing for {shares[1]:.1%} under {treated} and {shares[0]:.1%} under {control}.",
        ""
        if found.lowest is None
        else f"Whatever those outcomes were, the unadjusted estimate lies from {ends[0]} to {ends[1]}.",
        tipping,
    )


def supplement_tables(result: AnalysisResult) -> Iterator[TextTable]:
    plan, outcomes = result.plan, result.outcomes
    if rows := [
        [
            figure(each.name),
            *(f"{share:.1%}" for share in found.missing_shares),
            *(figure(value, 4) for value in (found.lowest, found.highest, found.tipping_shift)),
        ]
        for each in outcomes
        if (found := each.sensitivity)
    ]:
        yield TextTable(
            "Missing outcomes",
            [
                "outcome",
                *(figure(f"missing: {arm}") for arm in result.arms),
                "lowest",
                "highest",
                "tipping shift",
            ],
            rows,
            "The lowest and highest estimates put every missing outcome at its extreme; a number has none. "
            f"The tipping shift is how far those missing under {result.arms[1]} would have to differ, on "
            "average, from those seen there for the interval to reach the null.",
        )
    if rows := [
        [figure(each.name), estimate_text(compliers.estimate), interval_text(compliers.estimate, plan)]
        for each in outcomes
        if (compliers := each.compliers)
    ]:
        yield TextTable("Among compliers", ["outcome", "estimate", level(plan)], rows, _COMPLIERS)
    for each in outcomes:
        if each.interactions:
            header = ["subgroup", "units", each.estimand.name, level(plan), "interaction p", "family-wise"]
            yield TextTable(f"Subgroups: {figure(each.name)}", header, list(_levels(plan, each)), _SUBGROUPS)


def _levels(plan: Plan, each: OutcomeResult) -> Iterator[list[str]]:
    for test in each.interactions:
        name = test.column if test.planned else f"{test.column} ({UNPLANNED})"
        p_values = (p_text(p, plan, 3) if p else "-" for p in (test.p_value, test.familywise_p_value))
        yield [figure(name), "", "", "", *p_values]
        for one in test.levels:
            found = estimate_text(one.estimate, 3), interval_text(one.estimate, plan, 3)
            yield [figure(f"{test.column}: {one.level}"), figure(one.units), *found, "", ""]


def flow_table(results: Sequence[AnalysisResult]) -> TextTable:
    """Count the units from those randomized to those analysed, for each outcome of each analysis."""
    names = results[0].arms
    rows = [["randomized", *(figure(arm.randomized) for arm in results[0].outcomes[0].arms)]]
    for result in results:
        for each in result.outcomes:
            label = phrase(result.name, each.name, by=", ")
            arms = sorted(each.arms, key=lambda arm: names.index(arm.name))
            counts = {
                f"left out, not having {result.subset}": [arm.outside_subset for arm in arms],
                "left out, with no outcome": [arm.missing for arm in arms],
                f"{each.repeats or 'people'} with no outcome": [
                    arm.missing_rows * each.has_clusters for arm in arms
                ],
                "analysed": [arm.units for arm in arms],
            }
            rows += [
                [figure(f"{label}: {why}"), *map(figure, row)] for why, row in counts.items() if any(row)
            ]
    return TextTable("Flow of units", ["units", *map(figure, names)], rows)
