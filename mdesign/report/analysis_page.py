"""The page that `test` writes for the paper, and its plots."""

from collections.abc import Sequence
from typing import Any

from mdesign.analysis.results import AnalysisResult, Labels, Times
from mdesign.report import analysis, analysis_plots
from mdesign.report.amendments import amendment_sentence
from mdesign.report.pages import render
from mdesign.report.reading import reading_sentence, reading_table
from mdesign.report.sentences import explanation, results_sentence
from mdesign.report.supplement_plots import supplement_plots
from mdesign.report.supplements import flow_table, supplement_tables
from mdesign.report.tables import TextTable
from mdesign.study.stored import TEST_PAGE
from mdesign.version import __version__


def _plots(result: AnalysisResult) -> dict[str, bytes]:
    drawn = {"forest": analysis_plots.forest(result)}
    for number, each in enumerate(result.outcomes, start=1):
        if each.null_distribution:
            label = f"{each.name}: {result.statistic} statistic"
            drawn[f"null-{number}"] = analysis_plots.null_distribution(each.null_distribution, label)
        if labels := {arm.name: arm.summary for arm in each.arms if isinstance(arm.summary, Labels)}:
            drawn[f"labels-{number}"] = analysis_plots.labels_by_arm(labels)
        if curves := {arm.name: arm.summary.curve for arm in each.arms if isinstance(arm.summary, Times)}:
            drawn[f"survival-{number}"] = analysis_plots.survival(curves, each.name)
        drawn |= {f"{name}-{number}": plot for name, plot in supplement_plots(result.plan, each)}
    return drawn


def _section(result: AnalysisResult, prefix: str) -> dict[str, Any]:
    return {
        "result": result,
        "prefix": prefix,
        "sentence": results_sentence(result),
        "tables": [analysis.by_arm_table(result), *analysis.analysis_tables(result)],
        "supplements": list(supplement_tables(result)),
        "explanation": explanation(result),
        "reading": reading_sentence(result.source.read),
        "columns": reading_table(result.source.read),
    }


def analysis_files(results: Sequence[AnalysisResult], baseline: TextTable) -> dict[str, bytes]:
    prefixes = ["", *(f"{number}-" for number in range(2, len(results) + 1))]
    drawn = {
        prefix + name: plot
        for prefix, result in zip(prefixes, results, strict=True)
        for name, plot in _plots(result).items()
    }
    return render(
        "test",
        TEST_PAGE,
        drawn,
        record=results[0],
        version=__version__,
        sections=list(map(_section, results, prefixes)),
        opening=[table for table in (flow_table(results), baseline) if table.rows],
        amendments=list(map(amendment_sentence, results[0].source.amendments)),
    )
