"""The plots of subgroups, compliers and missing outcomes."""

from collections.abc import Iterator

from mdesign.analysis.results import OutcomeResult, TippingCurve
from mdesign.options.analysis import Plan
from mdesign.report.analysis_plots import Line, effect_axis, forest_of
from mdesign.report.plots import BLUE, GREY, HEIGHT, ORANGE
from mdesign.report.svg import INK, Axis, Drawing, Panel
from mdesign.text import shortened


def supplement_plots(plan: Plan, each: OutcomeResult) -> Iterator[tuple[str, bytes]]:
    """Yield each plot's name and SVG."""
    has_several = len(each.arms) > 2
    lines: list[Line] = []
    for place, one in enumerate(each.comparisons, start=1):
        if levels := [
            Line(f"{shortened(split.column, 12)}{'' if split.planned else '*'}: {own.level}", own.estimate)
            for split in one.interactions
            for own in split.levels
        ]:
            name = f"subgroups-{place}" if has_several else "subgroups"
            yield name, forest_of([Line("all", one.shown), *levels], each.estimand.name, plan)
        if one.compliers:
            whole = Line(one.name if has_several else "as randomized", one.estimate)
            lines += [whole, Line("among compliers", one.compliers.estimate)]
    if lines:
        yield "compliers", forest_of(lines, "effect", plan)
    sensitivity = None if has_several else each.comparisons[0].sensitivity
    tipping = sensitivity.tipping if sensitivity else ()
    for name, arm, own in zip(("control-tipping", "tipping"), each.arms, tipping, strict=False):
        if own.curve:
            yield name, _tipping(plan, each, arm.name, own.curve, own.shift)


def _tipping(plan: Plan, each: OutcomeResult, arm: str, curve: TippingCurve, shift: float | None) -> bytes:
    """Return a plot of the estimate and the interval's ends, as this arm's missing outcomes are shifted."""
    first, *_, last = curve.shifts
    null = plan.null_effect
    paths = [(curve.estimates, BLUE), *((end, GREY) for end in curve.ends)]
    values = [null, *(value for path, _ in paths for value in path)]
    drawing = Drawing(HEIGHT)
    across = Axis.linear(first, last, shortened(f"Those missing under {arm}, less those seen", 70))
    panel = Panel(drawing, across, effect_axis(values, each.estimand.name, plan.scale.is_ratio))
    panel.line([first, last], [null] * 2, INK, dashed=True)
    for path, colour in paths:
        if path:
            panel.line(curve.shifts, path, colour)
    legend = {"estimate": BLUE, "interval": GREY}
    if shift and first <= shift <= last:
        panel.dots([shift], [null], ORANGE, 5)
        legend["tipping point"] = ORANGE
    drawing.legend(618, legend)
    return drawing.to_bytes()
