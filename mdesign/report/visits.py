"""An outcome's course over its visits, as a table."""

from mdesign.analysis.results import AnalysisResult, AtVisit, OutcomeResult, VisitSummary
from mdesign.report.effects import level
from mdesign.report.paper.precision import Precision, mean_and_sd
from mdesign.report.paper.results import outcome_named
from mdesign.report.tables import TextTable
from mdesign.text import figure

_FOOTNOTE = (
    "Each arm shows the number seen at the visit, and their mean (SD). The differences are the mixed "
    "model's, which also uses the other visits of those who missed one. The intervals do not allow for there "
    "being several."
)


def courses_of(each: OutcomeResult) -> dict[str, tuple[AtVisit, ...]]:
    return {arm.name: arm.summary.visits for arm in each.arms if isinstance(arm.summary, VisitSummary)}


def visits_table(result: AnalysisResult, each: OutcomeResult) -> TextTable:
    courses = courses_of(each)
    precision = Precision.of(
        ((result.plan, each, found) for one in each.comparisons for _, found in one.visits), []
    )
    rows = []
    for place, seen in enumerate(zip(*courses.values(), strict=True)):
        arms = [f"{own.seen:,}: {mean_and_sd(own.mean, own.sd, each.spread)}" for own in seen]
        opening = [figure(seen[0].visit), *arms]
        for one in each.comparisons:
            name = [figure(one.name)] if len(arms) > 2 else []
            rows.append([*opening, *name, *precision.found(result.plan, each, one.visits[place][1])])
            opening = [""] * len(opening)  # a visit's arms are shown once
    compared = ["Comparison"] if len(courses) > 2 else []
    header = ["Visit", *map(figure, courses), *compared, "Difference", "SE", level(result.plan)]
    return TextTable(f"At each visit: {outcome_named(each)}", header, rows, _FOOTNOTE)
