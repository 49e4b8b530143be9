"""Which figures an analysis gets, and their names."""

from collections.abc import Sequence

from mdesign.analysis.results import AnalysisResult, Labels, Times
from mdesign.report import analysis_plots
from mdesign.report.course_plot import course_plot
from mdesign.report.flow_diagram import flow_diagram
from mdesign.report.looks_plot import looks_plot
from mdesign.report.paper.results import outcome_named
from mdesign.report.supplement_plots import supplement_plots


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


def prefixes_of(results: Sequence[AnalysisResult]) -> list[str]:
    """Return what goes before the names of each analysis's figures."""
    return ["", *(f"{number}-" for number in range(2, len(results) + 1))]


def analysis_figures(results: Sequence[AnalysisResult]) -> dict[str, bytes]:
    drawn = {"flow": flow_diagram(results[0])}
    for prefix, result in zip(prefixes_of(results), results, strict=True):
        drawn |= {prefix + name: plot for name, plot in _plots(result).items()}
    if (monitoring := results[0].monitoring) and monitoring.looks:
        drawn["looks"] = looks_plot(monitoring.looks)
    return drawn
