"""Which figures an analysis gets, and their names."""

from collections.abc import Sequence
from dataclasses import replace

from mdesign.analysis.results import AnalysisResult, Labels, OutcomeResult, Times
from mdesign.report import analysis_plots
from mdesign.report.claims import in_brief, of_fit
from mdesign.report.course_plot import course_plot
from mdesign.report.figures.description import Chart, Flow
from mdesign.report.flow_diagram import flow_diagram
from mdesign.report.looks_plot import looks_plot
from mdesign.report.paper.results import outcome_named
from mdesign.report.supplement_plots import supplement_plots
from mdesign.text import phrase

FOR_THE_COMMITTEE = "For the monitoring committee alone"


def _with_fits(chart: Chart, outcomes: Sequence[OutcomeResult]) -> Chart:
    return replace(
        chart, footnote=phrase(chart.footnote, *(text for each in outcomes for text in of_fit(each)))
    )


def _plots(result: AnalysisResult) -> dict[str, Chart]:
    drawn = {}
    if sum(len(each.comparisons) for each in result.outcomes) > 1:
        drawn["forest"] = _with_fits(analysis_plots.forest(result), result.outcomes)
    for number, each in enumerate(result.outcomes, start=1):
        if each.null_distribution:
            label = f"{each.name}: {result.statistic} statistic"
            drawn[f"null-{number}"] = analysis_plots.null_distribution(each.null_distribution, label)
        if labels := {arm.name: arm.summary for arm in each.arms if isinstance(arm.summary, Labels)}:
            drawn[f"labels-{number}"] = analysis_plots.labels_by_arm(labels)
        if times := {arm.name: arm.summary for arm in each.arms if isinstance(arm.summary, Times)}:
            kind = "survival" if next(iter(times.values())).competing is None else "incidence"
            drawn[f"{kind}-{number}"] = analysis_plots.survival(times, outcome_named(each), each.event)
        if each.comparisons[0].visits:
            drawn[f"course-{number}"] = course_plot(each)
        drawn |= {
            f"{name}-{number}": _with_fits(plot, [each]) for name, plot in supplement_plots(result.plan, each)
        }
    return drawn


def prefixes_of(results: Sequence[AnalysisResult]) -> list[str]:
    """Return what goes before the names of each analysis's figures."""
    return ["", *(f"{number}-" for number in range(2, len(results) + 1))]


def described_figures(results: Sequence[AnalysisResult]) -> dict[str, Chart | Flow]:
    """Return what each figure shows, without drawing it."""
    monitoring = results[0].monitoring
    notice = FOR_THE_COMMITTEE if monitoring and monitoring.is_closed else ""
    figures: dict[str, Chart | Flow] = {}

    def add(name: str, figure: Chart | Flow, result: AnalysisResult) -> None:
        figures[name] = replace(figure, notice=notice, footnote=phrase(figure.footnote, in_brief(result)))

    add("flow", flow_diagram(results[0]), results[0])
    for prefix, result in zip(prefixes_of(results), results, strict=True):
        for name, plot in _plots(result).items():
            add(prefix + name, plot, result)
    if monitoring and monitoring.looks:
        add("looks", looks_plot(monitoring.looks), results[0])
    return figures


def wants_figures(results: Sequence[AnalysisResult]) -> bool:
    return all(each.plan.plots for each in results)
