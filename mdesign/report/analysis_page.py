"""The page that `test` writes for the paper, and its plots. It gets passed around, so it names no unit."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from mdesign.analysis.results import AnalysisResult, Labels, Times
from mdesign.doubt import as_doubt, said_once
from mdesign.report import analysis_plots
from mdesign.report.amendments import unnamed_amendment
from mdesign.report.looks import looks_plot, monitoring_tables, standing
from mdesign.report.pages import render
from mdesign.report.paper.flow import flow_diagram, flow_table
from mdesign.report.paper.results import outcome_named, results_table
from mdesign.report.paper.tables import baseline_tables
from mdesign.report.reading import reading_sentence, reading_table
from mdesign.report.sentences import results_sentence
from mdesign.report.supplement_plots import supplement_plots
from mdesign.report.supplements import supplement_tables
from mdesign.report.visits import course_plot
from mdesign.study.stored import TEST_PAGE
from mdesign.text import sentences_of
from mdesign.version import __version__


def _plots(result: AnalysisResult) -> dict[str, bytes]:
    drawn = {}
    if sum(len(each.comparisons) for each in result.outcomes) > 1:
        drawn["forest"] = analysis_plots.forest(result)
    for number, each in enumerate(result.outcomes, start=1):
        if each.null_distribution:
            label = f"{each.name}: {result.statistic} statistic"
            drawn[f"null-{number}"] = analysis_plots.null_distribution(each.null_distribution, label)
        if labels := {arm.name: arm.summary for arm in each.arms if isinstance(arm.summary, Labels)}:
            drawn[f"labels-{number}"] = analysis_plots.labels_by_arm(labels)
        if times := {arm.name: arm.summary for arm in each.arms if isinstance(arm.summary, Times)}:
            kind = "survival" if next(iter(times.values())).competing is None else "incidence"
            drawn[f"{kind}-{number}"] = analysis_plots.survival(times, outcome_named(each))
        if each.comparisons[0].visits:
            drawn[f"course-{number}"] = course_plot(each)
        drawn |= {f"{name}-{number}": plot for name, plot in supplement_plots(result.plan, each)}
    return drawn


def _remarks(texts: Iterable[str]) -> list[str]:
    """Return the remarks with no hashes, and with each caveat only where it first comes."""
    said: set[str] = set()
    remarks = []
    for text in texts:
        text = re.sub(r" \(SHA-256 \w+\)", "", text)
        opening, *caveats = sentences_of(text)
        remarks.append(" ".join([opening, *(each for each in caveats if each not in said)]))
        said.update(caveats)
    return remarks


def _section(result: AnalysisResult, prefix: str) -> dict[str, Any]:
    warnings = said_once(as_doubt(each).without_ids() for each in result.messages.warnings)
    return {
        "result": result,
        "prefix": prefix,
        "sentence": results_sentence(result),
        "table": results_table(result),
        "supplements": list(supplement_tables(result)),
        "remarks": {"warnings": _remarks(warnings), "notes": _remarks(result.messages.notes)},
        "reading": reading_sentence(result.source.read),
        "columns": reading_table(result.source.read),
    }


def analysis_files(results: Sequence[AnalysisResult]) -> dict[str, bytes]:
    prefixes = ["", *(f"{number}-" for number in range(2, len(results) + 1))]
    drawn = {
        prefix + name: plot
        for prefix, result in zip(prefixes, results, strict=True)
        for name, plot in _plots(result).items()
    }
    if (monitoring := results[0].monitoring) and monitoring.looks:
        drawn["looks"] = looks_plot(monitoring.looks)
    baseline, *stayed = baseline_tables(results[0])
    return render(
        "test",
        TEST_PAGE,
        {"flow": flow_diagram(results[0]), **drawn},
        record=results[0],
        version=__version__,
        sections=list(map(_section, results, prefixes)),
        standing=monitoring and standing(monitoring),
        monitoring_tables=monitoring_tables(results),
        baseline=baseline,
        attrition=[flow_table(results), *stayed],
        amendments=Counter(map(unnamed_amendment, results[0].source.amendments)),
    )
