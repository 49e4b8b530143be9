"""The plots of an analysis, each as the bytes of an SVG file."""

import math
from collections.abc import Mapping
from itertools import cycle

import numpy as np

from mdesign.inference.results import OutcomeResult
from mdesign.inference.survival_curves import Curve
from mdesign.report.effects import estimate_text, interval_text, is_ratio, measure_name
from mdesign.report.plots import BLUE, GREY, HEIGHT, ORANGE
from mdesign.report.svg import INK, Axis, Drawing, Panel
from mdesign.report.text import shortened
from mdesign.study.records import AnalysisRecord

_ARM_COLOURS = (
    INK,
    BLUE,
    ORANGE,
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    GREY,
    "#7f3b08",
    "#2d004b",
    "#8fd3b6",
    "#b2182b",
)
MAX_STEPS = 1_000
"""Of a survival curve; more would be finer than the screen."""


def null_distribution(values: np.ndarray, probability: np.ndarray, observed: float, label: str) -> bytes:
    """Infinite values are drawn at the edges."""
    reach = 1.05 * np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    start = -reach if values.min() < 0 else 0.0
    heights, edges = np.histogram(values.clip(start, reach), 41, (start, reach), weights=100 * probability)
    drawing, up = Drawing(HEIGHT), Axis.linear(0, 1.05 * heights.max(), "Probability (%)")
    panel = Panel(drawing, Axis.linear(start, reach, shortened(label, 70)), up)
    panel.bars(edges.tolist(), heights.tolist(), "#9ecae1")
    panel.line([np.clip(observed, -reach, reach)] * 2, [0, up.high], ORANGE)
    drawing.legend(610, {"under the null": "#9ecae1", f"observed {observed:.3g}": ORANGE})
    return drawing.to_bytes()


def survival(curves: Mapping[str, Curve], label: str) -> bytes:
    drawing, last = Drawing(HEIGHT), max(times[-1] for times, _ in curves.values())
    panel = Panel(
        drawing, Axis.linear(0, last, shortened(label, 70)), Axis.linear(0, 100, "Free of the event (%)")
    )
    colours = dict(zip(curves, cycle(_ARM_COLOURS), strict=False))
    for arm, (times, surviving) in curves.items():
        kept = np.unique(np.linspace(0, len(times) - 1, MAX_STEPS).astype(int))
        levels = 100 * np.repeat([1, *surviving[kept]], 2)[:-1]
        panel.line([0, *np.repeat(times[kept], 2)], levels, colours[arm])
        censored = kept[np.diff(surviving, prepend=1)[kept] == 0]
        panel.dots(times[censored], 100 * surviving[censored], colours[arm], 2.5)
    drawing.legend(618, {shortened(arm, 18): colour for arm, colour in colours.items()})
    return drawing.to_bytes()


def _ratio_axis(values: list[float], label: str) -> Axis:
    low, high = min(0.7, *values) / 1.2, max(1.4, *values) * 1.2
    steps = (1, 2, 5) if high / low < 300 else (1,)
    marks = (step * 10.0**power for power in range(-6, 7) for step in steps)
    return Axis(low, high, label, {mark: f"{mark:g}" for mark in marks if low <= mark <= high}, log=True)


def forest(record: AnalysisRecord) -> bytes:
    """Differences in outcomes of unlike units share an axis as standard deviations. An open end runs to the
    edge.
    """
    outcomes, ratio = record["outcomes"], is_ratio(record)
    rescaled = len(outcomes) > 1 and any(each["by_arm"][0]["events"] is None for each in outcomes)
    names, effects, places = [], [], []
    for outcome in outcomes:
        scale = _spread(outcome) if rescaled else 1
        for each in outcome["comparisons"]:
            names.append(
                outcome["outcome"]
                if len(record["arms"]) == 2
                else (f"{outcome['outcome']}: " if len(outcomes) > 1 else "") + each["name"]
            )
            effects.append(each)
            places.append(
                [
                    None if value is None or (ratio and not value) else value / scale
                    for value in (each["ci_low"], each["estimate"], each["ci_high"])
                ]
            )
    known = [value for row in places for value in row if value is not None] + [float(ratio)]
    label = (
        "Difference, in standard deviations" if rescaled else measure_name(record, outcomes[0]).capitalize()
    )
    margin = 0.08 * (max(known) - min(known)) or 1
    across = (
        _ratio_axis(known, label) if ratio else Axis.linear(min(known) - margin, max(known) + margin, label)
    )
    drawing = Drawing(80 + 30 * len(names))
    down = Axis(len(names) - 0.5, -0.5, "", {k: shortened(name, 26) for k, name in enumerate(names)})
    panel = Panel(drawing, across, down, left=190, right=540)
    panel.line([float(ratio)] * 2, [down.low, down.high], INK, dashed=True)
    for k, ((low, centre, high), each) in enumerate(zip(places, effects, strict=True)):
        if each["interval"] != "none":
            panel.line(
                [across.low if low is None else low, across.high if high is None else high], [k, k], BLUE
            )
        if centre is not None:
            panel.dots([centre], [k], BLUE, 5)
        drawing.text(
            552, panel.at(across.high, k)[1], f"{estimate_text(each, 3)} ({interval_text(each, record, 3)})"
        )
    return drawing.to_bytes()


def _spread(outcome: OutcomeResult) -> float:
    variances = [
        mean * (1 - mean) if outcome["type"] == "yes/no" else (arm["sd"] or 0) ** 2
        for arm in outcome["by_arm"]
        if (mean := arm["mean"]) is not None
    ]
    return math.sqrt(max(sum(variances), 0) / len(variances)) or 1.0
