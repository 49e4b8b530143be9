"""CONSORT's diagram of the flow from randomized to analysed."""

from collections.abc import Sequence

from mdesign.analysis.attrition import NO_REASON
from mdesign.analysis.results import AnalysisResult, Arm, VisitSummary
from mdesign.analysis.wording.names import Wording
from mdesign.report.figures.description import Flow
from mdesign.report.paper.flow import (
    MOST_REASONS,
    has_people,
    people_lost,
    people_of_lost_clusters,
    word_for_randomized,
    word_for_rows,
    word_for_units,
)
from mdesign.text import capitalized, phrase


def _reasons(reasons: Sequence[tuple[str, int]]) -> list[tuple[str, int]]:
    """Return the commonest reasons with their counts, and the rest together; or none if none was given."""
    if [reason for reason, _ in reasons] == [NO_REASON]:
        return []
    if len(reasons) <= MOST_REASONS:
        return list(reasons)
    return [
        *reasons[: MOST_REASONS - 1],
        ("other reasons", sum(count for _, count in reasons[MOST_REASONS - 1 :])),
    ]


def _stages(result: AnalysisResult, arm: Arm, people_randomized: int | None) -> list[list[str]]:
    """Return the lines of the arm's three boxes."""
    each = result.outcomes[0]
    units = word_for_units(result, each)
    people = word_for_rows(result, each)
    allocated = [f"Allocated to {arm.name}: {arm.randomized:,} {units}"]
    allocated += [f"{people_randomized:,} {people}"] if people_randomized and not result.subset else []
    lost = [f"Not having {result.subset}: {arm.outside_subset:,}"] if result.subset else []
    lost += [f"{capitalized(units)} with no outcome: {arm.missing:,}"]
    if has_people(each) and people_of_lost_clusters(arm):
        lost += [f"{capitalized(people)} listed in them: {people_of_lost_clusters(arm):,}"]
    lost += [f"\u2022 {reason}: {count:,}" for reason, count in _reasons(arm.losses.units)]
    if people_lost(arm):
        lost += [f"No outcome in the others: {people_lost(arm):,} {people}"]
        lost += [f"\u2022 {reason}: {count:,}" for reason, count in _reasons(arm.losses.people)]
    lost += [f"Joined after the draw: {arm.joined:,} {people}"] if arm.joined else []
    analysed = [f"Analysed: {arm.units:,} {units}"]
    if each.has_clusters:
        analysed.append(phrase(Wording(result.plan).sampled, f"{arm.rows:,} {people}"))
    if isinstance(arm.summary, VisitSummary):
        analysed.append(f"\u2022 seen at the main visit: {arm.summary.seen:,}")
    return [allocated, lost, analysed]


def flow_diagram(result: AnalysisResult) -> Flow:
    """Return CONSORT's diagram for the first outcome.

    It starts at randomization, since mdesign knows nothing of screening.
    """
    arms = result.outcomes[0].arms
    people = result.baseline.people
    units = word_for_randomized(result)
    return Flow(
        f"Randomized: {sum(arm.randomized for arm in arms):,} {units}",
        [_stages(result, arm, (people and people[k]) or None) for k, arm in enumerate(arms)],
        footnote=f"The outcome is {result.outcomes[0].name}.",
    )
