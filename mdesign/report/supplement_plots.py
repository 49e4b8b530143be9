"""The plots of subgroups, compliers and missing outcomes."""

from collections.abc import Iterator
from dataclasses import replace

from mdesign.analysis.results import OutcomeResult, TippingCurve
from mdesign.options.analysis import Plan
from mdesign.report.analysis_plots import Line, effect_axis, forest_of
from mdesign.report.figures.description import Axis, Chart, Panel, Series, Style, points
from mdesign.report.figures.styles import BLUE, DASHED, GREY, INK, ORANGE


def supplement_plots(plan: Plan, each: OutcomeResult) -> Iterator[tuple[str, Chart]]:
    """Yield each plot's name and description."""
    has_several = len(each.arms) > 2
    lines: list[Line] = []
    for place, one in enumerate(each.comparisons, start=1):
        if levels := [
            Line(f"{split.column}{'' if split.planned else '*'}: {own.level}", own.estimate)
            for split in one.interactions
            for own in split.levels
        ]:
            name = f"subgroups-{place}" if has_several else "subgroups"
            chart = forest_of(
                [Line("all", one.shown), *levels], f"{each.estimand.name} for {each.name}, {one.name}", plan
            )
            are_planned = all(split.planned for split in one.interactions)
            yield name, chart if are_planned else replace(chart, footnote="* Not in the plan.")
        if one.compliers:
            whole = Line(one.name if has_several else "as randomized", one.estimate)
            lines += [whole, Line("among compliers", one.compliers.estimate)]
    if lines:
        yield "compliers", forest_of(lines, f"effect on {each.name}", plan)
    sensitivity = None if has_several else each.comparisons[0].sensitivity
    tipping = sensitivity.tipping if sensitivity else ()
    for name, arm, own in zip(("control-tipping", "tipping"), each.arms, tipping, strict=False):
        if own.curve:
            yield name, _tipping(plan, each, arm.name, own.curve, own.shift)


def _tipping(plan: Plan, each: OutcomeResult, arm: str, curve: TippingCurve, shift: float | None) -> Chart:
    """Return a plot of the estimate and the interval's ends, as this arm's missing outcomes are shifted."""
    first, *_, last = curve.shifts
    null = plan.null_effect
    values = [null, *curve.estimates, *(value for end in curve.ends for value in end)]
    up = effect_axis(values, each.estimand.name, plan.scale.is_ratio)
    series = [
        Series(Style(INK, DASHED), points([first, last], [null] * 2)),
        Series(Style(BLUE), points(curve.shifts, curve.estimates), label="estimate"),
    ]
    for number, end in enumerate(filter(None, curve.ends)):
        series.append(Series(Style(GREY), points(curve.shifts, end), label="" if number else "interval"))
    if shift and first <= shift <= last:
        series.append(Series(Style(ORANGE), dots=[(shift, null)], label="tipping point", dot_size=6))
    return Chart([Panel(Axis(f"Those missing under {arm}, less those seen", first, last), up, series)])
