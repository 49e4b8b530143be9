"""The boundaries of the looks so far, and where the trial stood at each."""

from collections.abc import Sequence
from statistics import NormalDist

from mdesign.report.plots import BLUE, HEIGHT, ORANGE
from mdesign.report.svg import Axis, Drawing, Panel
from mdesign.study.looks import LookRecord


def looks_plot(looks: Sequence[LookRecord]) -> bytes:
    """Return the boundaries and the p-values so far, each as the normal deviate that has that tail."""

    def deviate(look: LookRecord, p_value: float) -> float:
        return -NormalDist().inv_cdf(min(p_value / (2 if look["is_two_sided"] else 1), 0.9999))

    seen = {look["information"]: deviate(look, look["p_value"]) for look in looks}
    bars = {look["information"]: deviate(look, look["boundary"]) for look in looks if look["boundary"]}
    drawing = Drawing(HEIGHT)
    up = Axis.linear(min(0, *seen.values()), max(4, *seen.values(), *bars.values()) + 0.2, "Normal deviate")
    panel = Panel(drawing, Axis.linear(0, 1, "Share of the planned information"), up)
    for points, colour in ((bars, ORANGE), (seen, BLUE)):
        panel.line(points, points.values(), colour, dashed=points is bars)
        panel.dots(points, points.values(), colour, 4)
    drawing.legend(618, {"boundary": ORANGE, "this trial": BLUE})
    return drawing.to_bytes()
