"""The boundaries of the looks so far, and where the trial stood at each."""

from collections.abc import Sequence
from statistics import NormalDist

from mdesign.report.figures.description import Axis, Chart, Panel, Series, Style, points
from mdesign.report.figures.styles import BLUE, DASHED, ORANGE
from mdesign.study.looks import LookRecord


def looks_plot(looks: Sequence[LookRecord]) -> Chart:
    """Return the boundaries and the p-values so far, each as the normal deviate that has that tail."""

    def deviate(look: LookRecord, p_value: float) -> float:
        return -NormalDist().inv_cdf(min(p_value / (2 if look["is_two_sided"] else 1), 0.9999))

    seen = {look["information"]: deviate(look, look["p_value"]) for look in looks}
    bars = {look["information"]: deviate(look, look["boundary"]) for look in looks if look["boundary"]}
    up = Axis("Normal deviate", min(0, *seen.values()), max(4, *seen.values(), *bars.values()) + 0.2)
    boundary = points(bars, bars.values())
    trial = points(seen, seen.values())
    series = [
        Series(Style(ORANGE, DASHED, "s"), boundary, boundary, "boundary", 5),
        Series(Style(BLUE), trial, trial, "this trial", 5),
    ]
    return Chart([Panel(Axis("Share of the planned information", 0, max(1, *seen)), up, series)])
