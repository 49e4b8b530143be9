"""CONSORT's diagram of the flow from randomized to analysed."""

from collections.abc import Sequence
from textwrap import wrap

from mdesign.analysis.attrition import NO_REASON
from mdesign.analysis.results import AnalysisResult, Arm, VisitSummary
from mdesign.analysis.wording.names import Wording
from mdesign.report.paper.flow import MOST_REASONS, people_lost, people_of_lost_clusters
from mdesign.report.svg import INK, WIDTH, Drawing
from mdesign.text import capitalized, phrase, shortened

LEAST_BOX, GAP, LINE, LETTER = 220, 24, 18, 7.0
"""In pixels: a box's width, the space between boxes, a line's height and a letter's width."""


def _reasons(reasons: Sequence[tuple[str, int]]) -> list[tuple[str, int]]:
    """Return the commonest reasons with their counts, and the rest together; or none if none was given."""
    if [reason for reason, _ in reasons] == [NO_REASON]:
        return []
    if len(reasons) <= MOST_REASONS:
        return list(reasons)
    return [
        *reasons[: MOST_REASONS - 1],
        ("other reasons", sum(count for _, count in reasons[MOST_REASONS - 1 :])),
    ]


def _stages(result: AnalysisResult, arm: Arm, people_randomized: int | None) -> list[list[str]]:
    """Return the lines of the arm's three boxes."""
    each = result.outcomes[0]
    wording = Wording(result.plan)
    units = wording.units(each.has_clusters and not each.repeats)
    people = each.repeats or wording.people
    allocated = [f"Allocated to {arm.name}: {arm.randomized:,} {units}"]
    allocated += [f"{people_randomized:,} {people}"] if people_randomized and not result.subset else []
    lost = [f"Not having {result.subset}: {arm.outside_subset:,}"] if result.subset else []
    lost += [f"{capitalized(units)} with no outcome: {arm.missing:,}"]
    if each.has_clusters and not each.repeats and people_of_lost_clusters(arm):
        lost += [f"{capitalized(people)} listed in them: {people_of_lost_clusters(arm):,}"]
    lost += [f"\u2022 {shortened(reason, 70)}: {count:,}" for reason, count in _reasons(arm.losses.units)]
    if people_lost(arm):
        lost += [f"No outcome in the others: {people_lost(arm):,} {people}"]
        lost += [
            f"\u2022 {shortened(reason, 70)}: {count:,}" for reason, count in _reasons(arm.losses.people)
        ]
    lost += [f"Joined after the draw: {arm.joined:,} {people}"] if arm.joined else []
    analysed = [
        f"Analysed: {arm.units:,} {units}",
        *([phrase(wording.sampled, f"{arm.rows:,} {people}")] if each.has_clusters else []),
    ]
    if isinstance(arm.summary, VisitSummary):
        analysed.append(f"\u2022 seen at the main visit: {arm.summary.seen:,}")
    return [allocated, lost, analysed]


def flow_diagram(result: AnalysisResult) -> bytes:
    """Return CONSORT's diagram for the first outcome, as SVG.

    It starts at randomization, since mdesign knows nothing of screening.
    """
    arms = result.outcomes[0].arms
    people = result.baseline.people
    width = max(WIDTH, len(arms) * (LEAST_BOX + GAP))
    pitch = width / len(arms)
    letters = int((pitch - GAP - 20) / LETTER)
    columns = [
        [
            [part for line in box for part in wrap(line, letters)]
            for box in _stages(result, arm, (people and people[k]) or None)
        ]
        for k, arm in enumerate(arms)
    ]
    heights = [LINE * max(map(len, boxes)) + 16 for boxes in zip(*columns, strict=True)]
    top = 2 * GAP + LINE + 26
    drawing = Drawing(top + sum(heights) + 2 * GAP + 10, width)

    def box(centre: float, y: float, height: float, lines: Sequence[str]) -> None:
        left = centre - (pitch - GAP) / 2
        drawing.add("rect", x=left, y=y, width=pitch - GAP, height=height, fill="white", stroke=INK)
        for number, line in enumerate(lines):
            drawing.text(left + 10, y + 17 + LINE * number, line)

    def arrow(x: float, end: float) -> None:
        drawing.add("path", d=f"M{x:.1f} {end - GAP:.1f}V{end:.1f}m-4 -7l4 7l4 -7", fill="none", stroke=INK)

    units = Wording(result.plan).units(people is not None and not result.outcomes[0].repeats)
    box(
        width / 2,
        10,
        LINE + 16,
        [shortened(f"Randomized: {sum(arm.randomized for arm in arms):,} {units}", letters)],
    )
    fork = f"M{width / 2:.1f} {top - 2 * GAP}v{GAP}M{pitch / 2:.1f} {top - GAP}H{width - pitch / 2:.1f}"
    drawing.add("path", d=fork, fill="none", stroke=INK)
    for number, boxes in enumerate(columns):
        y = top
        for lines, height in zip(boxes, heights, strict=True):
            arrow(pitch * (number + 0.5), y)
            box(pitch * (number + 0.5), y, height, lines)
            y += height + GAP
    return drawing.to_bytes()
