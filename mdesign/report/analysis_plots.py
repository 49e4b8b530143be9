"""What the figures of an analysis show."""

import math
from collections.abc import Mapping, Sequence
from colorsys import hls_to_rgb
from typing import NamedTuple

import numpy as np

from mdesign.analysis.results import (
    AnalysisResult,
    Estimate,
    Labels,
    NullDistribution,
    Numbers,
    OutcomeResult,
    Times,
    VisitSummary,
)
from mdesign.options.analysis import Plan
from mdesign.report.effects import estimate_text, interval_text
from mdesign.report.figures.description import Axis, Bars, Chart, Counts, Panel, Rows, Series, Style, points
from mdesign.report.figures.styles import BLUE, DASHED, GREY, INK, ORANGE, nth_style
from mdesign.text import capitalized

MAX_STEPS = 1_000
"""The most steps that a survival curve is drawn with. More would be finer than the screen."""


def null_distribution(null: NullDistribution, label: str) -> Chart:
    """Return a histogram of the statistic under the null. Infinite values are drawn at the edges."""
    values = null.values
    probability = null.probability
    observed = null.observed
    reach = 1.05 * np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    start = -reach if values.min() < 0 else 0.0
    heights, edges = np.histogram(values.clip(start, reach), 41, (start, reach), weights=100 * probability)
    up = Axis("Probability (%)", 0, 1.05 * heights.max())
    boxes = [(edges[k], edges[k + 1], 0.0, height) for k, height in enumerate(heights) if height]
    mark = points([np.clip(observed, start, reach)] * 2, [0, up.high])
    seen = Series(Style(ORANGE), mark, label=f"observed {observed:.3g}")
    return Chart([Panel(Axis(label, start, reach), up, [seen], [Bars("#9ecae1", boxes, "under the null")])])


def _round_times(last: float) -> list[float]:
    """Return the times at which those at risk are counted."""
    decade = 10.0 ** math.floor(math.log10(last / 7))
    step = next(decade * multiple for multiple in (1, 2, 5, 10, 20) if decade * multiple >= last / 7)
    return [step * k for k in range(math.floor(last / step + 1e-9) + 1)]


def survival(arms: Mapping[str, Times], label: str, event: str | None) -> Chart:
    """Return the curves, with the numbers at risk. Where events are rare, the axis spans only their range."""
    last = float(max(each.curve[0][-1] for each in arms.values())) or 1.0
    marks = _round_times(last)
    first = next(iter(arms.values()))
    is_incidence = first.competing is not None
    greatest_risk = 100 * (1 - float(min(each.curve[1][-1] for each in arms.values())))
    span = 1.15 * greatest_risk if 0 < greatest_risk < 50 else 100
    if is_incidence:
        up = Axis(f"Cumulative incidence{f' of {event}' if event else ''} (%)", 0, span)
    else:
        up = Axis(f"Free of {event or 'the event'} (%)", 100 - span, 100)
    series = []
    if first.horizon:
        series.append(Series(Style(GREY, DASHED), points([first.horizon] * 2, [up.low, up.high])))
    counts = []
    for number, (arm, own) in enumerate(arms.items()):
        times, surviving = own.curve
        at_risk = np.append(own.at_risk, 0)[np.searchsorted(times, np.array(marks) * (1 - 1e-12))]
        counts.append((arm, [f"{count:,}" for count in at_risk]))
        kept = np.unique(np.linspace(0, len(times) - 1, MAX_STEPS).astype(int))
        levels = 100 * np.repeat([1, *surviving[kept]], 2)[:-1]
        steps = points([0, *np.repeat(times[kept], 2)], 100 - levels if is_incidence else levels)
        censored = kept[np.diff(surviving, prepend=1)[kept] == 0]
        dots = () if is_incidence else points(times[censored], 100 * surviving[censored])
        series.append(Series(nth_style(number), steps, dots, arm, 3))
    across = Axis(label, 0, last, [(mark, f"{mark:,.7g}") for mark in marks])
    return Chart([Panel(across, up, series, counts=Counts("Number at risk", counts))])


def effect_axis(values: list[float], label: str, is_ratio: bool) -> Axis:
    """Return an axis with room for these effects. That of a ratio is logarithmic."""
    values = [value for value in values if math.isfinite(value) and (value > 0 or not is_ratio)]
    label = capitalized(label)
    if is_ratio:
        return Axis(label, min(0.6, *values) / 1.25, max(1.7, *values) * 1.25, is_log=True)
    margin = 0.08 * (max(values) - min(values)) or 1
    return Axis(label, min(values) - margin, max(values) + margin)


def forest(result: AnalysisResult) -> Chart:
    """Return a forest plot of every comparison. Outcomes in unlike units are shown in standard deviations."""
    outcomes = result.outcomes
    rescaled = len(outcomes) > 1 and any(
        isinstance(each.arms[0].summary, Numbers | VisitSummary) for each in outcomes
    )

    def named(outcome: OutcomeResult, comparison: str) -> str:
        if len(result.arms) == 2:
            return outcome.name
        return f"{outcome.name}: {comparison}" if len(outcomes) > 1 else comparison

    lines = [
        Line(named(outcome, each.name), each.shown, (outcome.spread or 1) if rescaled else 1)
        for outcome in outcomes
        for each in outcome.comparisons
    ]
    label = "difference, in standard deviations" if rescaled else outcomes[0].estimand.name
    return forest_of(lines, f"{label} for {outcomes[0].name}" if len(outcomes) == 1 else label, result.plan)


class Line(NamedTuple):
    name: str
    estimate: Estimate
    unit: float = 1


def forest_of(lines: Sequence[Line], label: str, plan: Plan) -> Chart:
    """Return a forest plot of these lines. An interval's open end runs to the edge."""
    ratio = plan.scale.is_ratio
    marks = {plan.scale.no_effect: INK, plan.null_effect: ORANGE}
    places = [
        [
            None if value is None or (ratio and not value) else value / unit
            for value in (each.low, each.value, each.high)
        ]
        for _, each, unit in lines
    ]
    if len(marks) == 1 or lines[0].unit != 1:
        marks = {plan.scale.no_effect: INK}
    across = effect_axis(
        [*(value for row in places for value in row if value is not None), *marks], label, ratio
    )
    series = [
        Series(Style(colour, DASHED), points([mark] * 2, [-0.5, len(lines) - 0.5]))
        for mark, colour in marks.items()
    ]
    for k, ((low, centre, high), line) in enumerate(zip(places, lines, strict=True)):
        ends = [across.low if low is None else low, across.high if high is None else high]
        interval = () if line.estimate.interval == "none" else points(ends, [k, k])
        series.append(Series(Style(BLUE), interval, () if centre is None else [(centre, k)], dot_size=5))
    beside = [f"{estimate_text(each, 3)} ({interval_text(each, plan, 3)})" for _, each, _ in lines]
    return Chart([Panel(across, Rows([each.name for each in lines], beside), series)])


def _blue(lightness: float) -> str:
    return "#" + "".join(f"{round(255 * part):02x}" for part in hls_to_rgb(205 / 360, lightness, 0.6))


def labels_by_arm(arms: Mapping[str, Labels]) -> Chart:
    """Return a plot with a bar for each arm, whose labels run from the lowest, and palest, to the highest."""
    labels = [label for label, _ in next(iter(arms.values())).counts]
    running = np.array([np.cumsum([0, *(count for _, count in arm.counts)]) for arm in arms.values()])
    edges = 100 * running / running[:, -1:]
    bars = [
        Bars(
            _blue(light),
            [(own[k], own[k + 1], row - 0.35, row + 0.35) for row, own in enumerate(edges)],
            label,
        )
        for k, (label, light) in enumerate(zip(labels, np.linspace(0.88, 0.22, len(labels)), strict=True))
    ]
    return Chart([Panel(Axis("Share of the arm (%)", 0, 100), Rows(list(arms), least_height=22), bars=bars)])
