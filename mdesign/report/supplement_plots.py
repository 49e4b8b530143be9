"""The plots of subgroups, compliers and missing outcomes."""

from collections.abc import Iterator

import numpy as np

from mdesign.options.measures import (
    MEASURES,
)
from mdesign.report.analysis_plots import Line, effect_axis, forest_of
from mdesign.report.effects import is_ratio, measure_name
from mdesign.report.plots import BLUE, GREY, HEIGHT, ORANGE
from mdesign.report.svg import INK, Axis, Drawing, Panel
from mdesign.study.outcome_records import OutcomeResult, SensitivityResult
from mdesign.study.records import AnalysisRecord
from mdesign.text import shortened


def supplement_plots(record: AnalysisRecord, each: OutcomeResult) -> Iterator[tuple[str, bytes]]:
    """Each plot's name and SVG."""
    main, measure = each["comparisons"][0], measure_name(record, each)
    if each["subgroups"]:
        lines = [
            Line(f"{shortened(one['column'], 12)}{'' if one['planned'] else '*'}: {one['level']}", one)
            for one in each["subgroups"]
        ]
        yield "subgroups", forest_of([Line("all", main), *lines], measure, record)
    if complier := each["complier"]:
        yield (
            "compliers",
            forest_of([Line("as randomized", main), Line("among compliers", complier)], "effect", record),
        )
    if (
        (found := each["sensitivity"])
        and found["missing_shares"][1]
        and (plot := _tipping(record, each, found))
    ):
        yield "tipping", plot


def _tipping(record: AnalysisRecord, each: OutcomeResult, found: SensitivityResult) -> bytes | None:
    """The estimate and the interval's ends, as the treated arm's missing outcomes are shifted."""
    arm, shift = each["by_arm"][1], found["tipping_shift"]
    if (mean := arm["mean"]) is None or (is_ratio(record) and not 0 < mean < 1):
        return None
    reach = max(1.5 * abs(shift or 0), 2 * (arm["sd"] or 0)) or 1.0
    shifts = np.linspace(*((-mean, 1 - mean) if each["type"] == "yes/no" else (-reach, reach)), 41)
    curves = [
        (
            [
                MEASURES[record["measure"]].moved(value, mean, step * found["missing_shares"][1])
                for step in shifts
            ],
            colour,
        )
        for value, colour in ((each["estimate"], BLUE), (each["ci_low"], GREY), (each["ci_high"], GREY))
        if value is not None and (value or not is_ratio(record))
    ]
    values = [record["null"], *(value for curve, _ in curves for value in curve)]
    drawing, up = Drawing(HEIGHT), effect_axis(values, measure_name(record, each), is_ratio(record))
    label = shortened(f"Those missing under {arm['arm']}, less those seen", 70)
    panel = Panel(drawing, Axis.linear(shifts[0], shifts[-1], label), up)
    panel.line(shifts[[0, -1]], [record["null"]] * 2, INK, dashed=True)
    for curve, colour in curves:
        panel.line(shifts, curve, colour)
    legend = {"estimate": BLUE, "interval": GREY}
    if shift and shifts[0] <= shift <= shifts[-1]:
        panel.dots([shift], [record["null"]], ORANGE, 5)
        legend["tipping point"] = ORANGE
    drawing.legend(618, legend)
    return drawing.to_bytes()
