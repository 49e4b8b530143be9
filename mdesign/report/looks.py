"""An interim look: its sentences, its table and plot for the committee, and the open report."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from mdesign.analysis.baseline import described
from mdesign.analysis.outcome_file import OutcomeFile
from mdesign.analysis.wording.meaning import meaning
from mdesign.analysis.wording.names import Wording
from mdesign.options.analysis import SPENDING_NAMES, Plan
from mdesign.report.pages import render
from mdesign.report.paper.baseline import baseline_table
from mdesign.report.plots import BLUE, HEIGHT, ORANGE
from mdesign.report.svg import Axis, Drawing, Panel
from mdesign.report.tables import TextTable
from mdesign.study.looks import LookRecord, departure_of_look
from mdesign.tables.meaning.subsets import subset_named
from mdesign.text import figure, phrase


def look_sentence(look: LookRecord) -> str:
    is_last = look["information"] == 1
    if look["stop"]:
        verdict = "It is crossed, so the null is rejected" + (
            "." if is_last else " and the rule says to stop."
        )
    else:
        verdict = "It is not crossed, so " + (
            "the null is not rejected." if is_last else "the trial goes on."
        )
    return phrase(
        f"This is look {look['number']}, at {100 * look['information']:.3g}% of the planned information, "
        f"where {SPENDING_NAMES[look['spending']]} spending puts the boundary at "
        f"p = {figure(look['boundary'], 3)}.",
        verdict,
        "The interval is at that boundary's level, so it allows for the looks; the p-value does not."
        if look["boundary"]
        else "At that level there is no interval.",
        "An estimate after an early stop tends to be too large." if look["stop"] and not is_last else "",
    )


def looks_table(looks: Sequence[LookRecord]) -> TextTable:
    rows = [
        [
            f"{look['number']}, {look['taken_at'][:10]}",
            *(figure(look["information"], 3), figure(look["units_analysed"])),
            *(figure(each, 3) for each in (look["alpha_spent"], look["boundary"], look["p_value"])),
            "crossed" if look["stop"] else "not crossed",
        ]
        for look in looks
    ]
    footnote = (
        "Alpha is what may be spent by that look. The boundaries are counted over the design's own "
        f"allocations, so under the null the chance of ever crossing one is at most {looks[-1]['alpha']:g}. "
        "That assumes that no result by arm decides when a look is taken, or its share of the information."
    )
    footnote = phrase(footnote, *map(departure_of_look, looks), by="\n")
    return TextTable(
        "Looks", ["Look", "Information", "Analysed", "Alpha", "Boundary", "p", ""], rows, footnote
    )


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


def open_page(look: LookRecord, plan: Plan, file: OutcomeFile) -> bytes:
    """Return the report for those who must stay blind. It is built with no arms, and has no verdict."""
    units = look["units_randomized"]
    absences = file.measured[0].absences
    assert absences
    pooled = described(file.baseline, np.zeros(units, int), 1, absences.is_in_subset, None)
    # Its last column, the difference between the arms, is left out.
    table = baseline_table(pooled, ["All"], Wording(plan), "Baseline")
    context = {
        "number": look["number"],
        "date": look["taken_at"][:10],
        "information": f"{100 * look['information']:.3g}%",
        "randomized": f"{units:,} {Wording(plan).units(pooled.people is not None)}",
        "meaning": meaning(file.measured, plan, subset_named(plan.where), None),
        "baseline": replace(
            table, header=table.header[:-1], rows=[row[:-1] for row in table.rows], explanation=""
        ),
    }
    return render("open", "page", {}, **context)["page"]
