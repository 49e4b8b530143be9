"""An outcome's course over its visits, in tables."""

from mdesign.analysis.results import AnalysisResult, AtVisit, OutcomeResult, VisitSummary
from mdesign.report.effects import level
from mdesign.report.paper.precision import Precision, mean_and_sd
from mdesign.report.paper.results import outcome_named
from mdesign.report.tables import FEW_ARMS, TextTable
from mdesign.text import figure

_OF_ARMS = "Each arm shows the number seen at the visit, and their mean (SD)."
_OF_DIFFERENCES = (
    "The differences are the mixed model's, which also uses the other visits of those who missed one. The "
    "intervals do not allow for there being several."
)


def courses_of(each: OutcomeResult) -> dict[str, tuple[AtVisit, ...]]:
    return {arm.name: arm.summary.visits for arm in each.arms if isinstance(arm.summary, VisitSummary)}


def visits_tables(result: AnalysisResult, each: OutcomeResult) -> list[TextTable]:
    """Return one table for a few arms. Many have one for their means, and one for the comparisons."""
    courses = courses_of(each)
    precision = Precision.of(
        ((result.plan, each, found) for one in each.comparisons for _, found in one.visits), []
    )
    means, differences, together = [], [], []
    for place, seen in enumerate(zip(*courses.values(), strict=True)):
        visit = figure(seen[0].visit)
        opening = [visit, *(f"{own.seen:,}: {mean_and_sd(own.mean, own.sd, each.spread)}" for own in seen)]
        means.append(opening)
        for one in each.comparisons:
            name = [figure(one.name)] if len(courses) > 2 else []
            found = [*name, *precision.found(result.plan, each, one.visits[place][1])]
            differences.append([visit, *found])
            together.append([*opening, *found])
            opening = [""] * len(opening)  # a visit's arms are shown once
    arms = ["Visit", *map(figure, courses)]
    compared = [*(["Comparison"] if len(courses) > 2 else []), "Difference", "SE", level(result.plan)]
    outcome = outcome_named(each)
    if len(courses) <= FEW_ARMS:
        footnote = f"{_OF_ARMS} {_OF_DIFFERENCES}"
        return [TextTable(f"At each visit: {outcome}", [*arms, *compared], together, footnote)]
    return [
        TextTable(f"Means at each visit: {outcome}", arms, means, _OF_ARMS),
        TextTable(
            f"Comparisons at each visit: {outcome}", ["Visit", *compared], differences, _OF_DIFFERENCES
        ),
    ]
