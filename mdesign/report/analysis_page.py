"""The page that `test` writes for the paper, and its plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mdesign.analysis.models.survival_curves import curves
from mdesign.analysis.randomization.scores import Scores
from mdesign.analysis.randomization.trial import Trial
from mdesign.model.measured import Measured
from mdesign.report import analysis, analysis_plots
from mdesign.report.amendments import amendment_sentence
from mdesign.report.pages import render
from mdesign.report.reading import reading_sentence, reading_table
from mdesign.report.sentences import explanation
from mdesign.report.supplement_plots import supplement_plots
from mdesign.report.supplements import flow_table, supplement_tables
from mdesign.report.tables import TextTable
from mdesign.study.records import AnalysisRecord
from mdesign.study.stored import TEST_PAGE


@dataclass(frozen=True, eq=False)
class Section:
    """One analysis, with what its plots are drawn from."""

    record: AnalysisRecord
    trial: Trial
    measured: Sequence[Measured]
    scores: Sequence[Scores | None]


def _plots(section: Section) -> dict[str, bytes]:
    record, trial = section.record, section.trial
    probability = trial.distribution.tickets / trial.distribution.total
    drawn = {"forest": analysis_plots.forest(record)}
    outcomes = zip(section.measured, section.scores, record["outcomes"], strict=True)
    for number, (each, score, result) in enumerate(outcomes, start=1):
        if score:
            label = f"{each.name}: {record['statistic']} statistic"
            drawn[f"null-{number}"] = analysis_plots.null_distribution(
                score.natural(), probability, score.observed(trial.drawn), label
            )
        if each.levels:
            drawn[f"labels-{number}"] = analysis_plots.labels_by_arm(result)
        if by_arm := curves(each, trial.observed, record["arms"]):
            drawn[f"survival-{number}"] = analysis_plots.survival(by_arm, each.name)
        drawn |= {f"{name}-{number}": plot for name, plot in supplement_plots(record, result)}
    return drawn


def _context(record: AnalysisRecord, prefix: str) -> dict[str, Any]:
    return {
        "record": record,
        "prefix": prefix,
        "tables": [analysis.by_arm_table(record), *analysis.analysis_tables(record)],
        "supplements": list(supplement_tables(record)),
        "explanation": explanation(record),
        "reading": reading_sentence(record["read"]),
        "columns": reading_table(record["read"]),
    }


def analysis_files(sections: Sequence[Section], baseline: TextTable) -> dict[str, bytes]:
    records = [each.record for each in sections]
    prefixes = ["", *(f"{number}-" for number in range(2, len(sections) + 1))]
    drawn = {
        prefix + name: plot
        for prefix, section in zip(prefixes, sections, strict=True)
        for name, plot in _plots(section).items()
    }
    return render(
        "test",
        TEST_PAGE,
        drawn,
        record=records[0],
        sections=list(map(_context, records, prefixes)),
        opening=[table for table in (flow_table(records), baseline) if table.rows],
        amendments=list(map(amendment_sentence, records[0]["amendments"])),
    )
