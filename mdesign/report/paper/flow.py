"""The flow of units from randomized to analysed, as a table."""

from collections.abc import Sequence

from mdesign.analysis.attrition import NO_REASON
from mdesign.analysis.results import AnalysisResult, Arm, OutcomeResult, VisitSummary
from mdesign.analysis.wording.names import Wording
from mdesign.report.effects import p_text
from mdesign.report.tables import TextTable
from mdesign.text import capitalized, figure, phrase

MOST_REASONS = 6


def has_people(each: OutcomeResult) -> bool:
    """Say whether a unit's rows are the people of a cluster, and not repeated measurements of it."""
    return each.has_clusters and not each.repeats


def word_for_units(result: AnalysisResult, each: OutcomeResult) -> str:
    return Wording(result.plan).units(has_people(each))


def word_for_randomized(result: AnalysisResult) -> str:
    return Wording(result.plan).units(result.baseline.people is not None and not result.outcomes[0].repeats)


def word_for_rows(result: AnalysisResult, each: OutcomeResult) -> str:
    return each.repeats or result.plan.people


def people_lost(arm: Arm) -> int:
    return sum(count for _, count in arm.losses.people)


def people_of_lost_clusters(arm: Arm) -> int:
    return arm.missing_rows - people_lost(arm)


def _has_losses(arm: Arm) -> bool:
    misses_main_visit = isinstance(arm.summary, VisitSummary) and arm.summary.seen < arm.units
    return bool(arm.missing or arm.missing_rows) or misses_main_visit


def _lost_rows(who: str, by_arm: Sequence[Sequence[tuple[str, int]]]) -> list[tuple[str, list[int]]]:
    """Return the count of those with no outcome, and then that of each reason unless there are many."""
    rows = [(f"{who} with no outcome", [sum(count for _, count in own) for own in by_arm])]
    given = dict.fromkeys(reason for own in by_arm for reason, _ in own)
    if set(given) != {NO_REASON} and len(given) <= 2 * MOST_REASONS:
        rows += [(f"of whom: {reason}", [dict(own).get(reason, 0) for own in by_arm]) for reason in given]
    return rows


def _outcome_rows(
    result: AnalysisResult, each: OutcomeResult, arms: Sequence[Arm]
) -> list[tuple[str, list[int]]]:
    units = word_for_units(result, each)
    people = word_for_rows(result, each)
    rows = [(f"not having {result.subset}", [arm.outside_subset for arm in arms])]
    rows.append((f"{people} who joined after the draw", [arm.joined for arm in arms]))
    rows += _lost_rows(units, [arm.losses.units for arm in arms])
    if has_people(each):
        rows.append((f"{people} listed in those {units}", list(map(people_of_lost_clusters, arms))))
    rows += _lost_rows(people, [arm.losses.people for arm in arms])
    rows.append((f"{units} analysed", [arm.units for arm in arms]))
    for how in dict.fromkeys(how for arm in arms for how, _ in arm.losses.analysed):
        rows.append(
            (f"of whom: {how}, with an outcome", [dict(arm.losses.analysed).get(how, 0) for arm in arms])
        )
    rows.append(("of whom: seen at the main visit", [getattr(arm.summary, "seen", 0) for arm in arms]))
    if each.has_clusters:
        rows.append((phrase(Wording(result.plan).sampled, f"{people} analysed"), [arm.rows for arm in arms]))
    return [(label, counts) for label, counts in rows if any(counts)]


def flow_table(results: Sequence[AnalysisResult]) -> TextTable:
    """Return the counts of units from randomized to analysed, for each outcome of each analysis."""
    first = results[0]
    names = first.arms
    units = word_for_randomized(first)
    randomized = [arm.randomized for arm in first.outcomes[0].arms]
    rows = [[figure(f"{capitalized(units)} randomized"), *map(figure, randomized)]]
    if first.baseline.people and not first.subset and not first.outcomes[0].repeats:
        rows.append(
            [figure(f"{capitalized(first.plan.people)} at the draw"), *map(figure, first.baseline.people)]
        )
    if any(unblinded := [arm.losses.unblinded for arm in first.outcomes[0].arms]):
        rows.append([figure("Unblinded during the trial"), *map(figure, unblinded)])
    indented = []
    tests = []
    for result in results:
        for each in result.outcomes:
            label = phrase(result.name, each.name, by=", ")
            rows.append([figure(label), *[""] * len(names)])
            # Another analysis may have another control, and other labels for the arms.
            arms = [each.arms[result.design_order.index(arm)] for arm in first.design_order]
            for text, counts in _outcome_rows(result, each, arms):
                indented.append(len(rows))
                rows.append([figure(text), *map(figure, counts)])
            if each.attrition_p_value is not None and any(map(_has_losses, arms)):
                when = " at the main visit" if isinstance(arms[0].summary, VisitSummary) else ""
                tests.append(f"p = {p_text(each.attrition_p_value, result.plan, 2)} for {label}{when}")
    footnote = (
        f"A randomization test that the arms lose outcomes alike gives {'; '.join(tests)}." if tests else ""
    )
    return TextTable(
        figure(f"Flow of {units}"), ["", *map(figure, names)], rows, figure(footnote), indented=indented
    )
