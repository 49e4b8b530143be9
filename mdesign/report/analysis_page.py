"""The page that `test` writes for the paper, and its plots."""

from collections.abc import Sequence

from mdesign.inference.scores import Scores
from mdesign.inference.survival_curves import curves
from mdesign.inference.trial import Trial
from mdesign.model.measured import Measured
from mdesign.report import analysis, analysis_plots
from mdesign.report.amendments import amendment_sentence
from mdesign.report.pages import render
from mdesign.report.reading import reading_sentence, reading_table
from mdesign.report.sentences import explanation
from mdesign.study.records import AnalysisRecord
from mdesign.study.stored import TEST_PAGE


def analysis_files(
    record: AnalysisRecord, trial: Trial, measured: Sequence[Measured], scores: Sequence[Scores | None]
) -> dict[str, bytes]:
    probability = trial.distribution.tickets / trial.distribution.total
    drawn = {"forest": analysis_plots.forest(record)}
    for number, (each, score) in enumerate(zip(measured, scores, strict=True), start=1):
        if score:
            label = f"{each.name}: {record['statistic']} statistic"
            drawn[f"null-{number}"] = analysis_plots.null_distribution(
                score.natural(), probability, score.observed(trial.drawn), label
            )
        if each.levels:
            drawn[f"labels-{number}"] = analysis_plots.labels_by_arm(record["outcomes"][number - 1])
        if by_arm := curves(each, trial.observed, record["arms"]):
            drawn[f"survival-{number}"] = analysis_plots.survival(by_arm, each.name)
    return render(
        "test",
        TEST_PAGE,
        drawn,
        record=record,
        amendments=list(map(amendment_sentence, record["amendments"])),
        tables=[analysis.by_arm_table(record), *analysis.analysis_tables(record)],
        explanation=explanation(record),
        reading=reading_sentence(record["read"]),
        columns=reading_table(record["read"]),
    )
