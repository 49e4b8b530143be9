"""The flow of units from randomized to analysed, as a table and as CONSORT's diagram."""

from collections.abc import Sequence
from textwrap import wrap

from mdesign.analysis.attrition import NO_REASON
from mdesign.analysis.results import AnalysisResult, Arm, OutcomeResult, VisitSummary
from mdesign.analysis.wording.names import Wording
from mdesign.report.effects import p_text
from mdesign.report.svg import INK, WIDTH, Drawing
from mdesign.report.tables import TextTable
from mdesign.text import capitalized, figure, phrase, shortened

MOST_REASONS = 6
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


def _people_lost(arm: Arm) -> int:
    return sum(count for _, count in arm.losses.people)


def _people_of_lost_clusters(arm: Arm) -> int:
    return arm.missing_rows - _people_lost(arm)


def _has_losses(arm: Arm) -> bool:
    misses_main_visit = isinstance(arm.summary, VisitSummary) and arm.summary.seen < arm.units
    return bool(arm.missing or arm.missing_rows) or misses_main_visit


def _outcome_rows(
    result: AnalysisResult, each: OutcomeResult, arms: Sequence[Arm]
) -> list[tuple[str, list[int]]]:
    wording = Wording(result.plan)
    units = wording.units(each.has_clusters and not each.repeats)
    people = each.repeats or wording.people
    rows = [(f"not having {result.subset}", [arm.outside_subset for arm in arms])]
    rows.append((f"{people} who joined after the draw", [arm.joined for arm in arms]))
    for label, lost in (
        (f"{units} with no outcome", [arm.losses.units for arm in arms]),
        (f"{people} with no outcome", [arm.losses.people for arm in arms]),
    ):
        rows.append((label, [sum(count for _, count in own) for own in lost]))
        given = dict.fromkeys(reason for own in lost for reason, _ in own)
        if set(given) != {NO_REASON} and len(given) <= 2 * MOST_REASONS:
            rows += [(f"of whom: {reason}", [dict(own).get(reason, 0) for own in lost]) for reason in given]
        if label.startswith(units) and each.has_clusters and not each.repeats:
            rows.append((f"{people} listed in those {units}", list(map(_people_of_lost_clusters, arms))))
    rows.append((f"{units} analysed", [arm.units for arm in arms]))
    rows.append(("of whom: seen at the main visit", [getattr(arm.summary, "seen", 0) for arm in arms]))
    rows.append(
        (phrase(wording.sampled, f"{people} analysed"), [arm.rows * each.has_clusters for arm in arms])
    )
    return [(label, counts) for label, counts in rows if any(counts)]


def flow_table(results: Sequence[AnalysisResult]) -> TextTable:
    """Return the counts of units from randomized to analysed, for each outcome of each analysis."""
    first = results[0]
    names = first.arms
    units = Wording(first.plan).units(first.baseline.people is not None)
    rows = [
        [
            figure(f"{capitalized(units)} randomized"),
            *(figure(arm.randomized) for arm in first.outcomes[0].arms),
        ]
    ]
    if first.baseline.people and not first.subset and not first.outcomes[0].repeats:
        rows.append(
            [figure(f"{capitalized(first.plan.people)} at the draw"), *map(figure, first.baseline.people)]
        )
    indented = []
    tests = []
    for result in results:
        for each in result.outcomes:
            label = phrase(result.name, each.name, by=", ")
            rows.append([figure(label), *[""] * len(names)])
            # Another analysis may have another control, and other labels for the arms.
            arms = [each.arms[result.design_order.index(arm)] for arm in first.design_order]
            for text, counts in _outcome_rows(result, each, arms):
                indented.append(len(rows))
                rows.append([figure(text), *map(figure, counts)])
            if each.attrition_p_value is not None and any(map(_has_losses, arms)):
                when = " at the main visit" if isinstance(arms[0].summary, VisitSummary) else ""
                tests.append(f"p = {p_text(each.attrition_p_value, result.plan, 2)} for {label}{when}")
    footnote = (
        f"A randomization test that the arms lose outcomes alike gives {'; '.join(tests)}." if tests else ""
    )
    return TextTable(
        figure(f"Flow of {units}"), ["", *map(figure, names)], rows, figure(footnote), indented=indented
    )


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
    if each.has_clusters and not each.repeats and _people_of_lost_clusters(arm):
        lost += [f"{capitalized(people)} listed in them: {_people_of_lost_clusters(arm):,}"]
    lost += [f"\u2022 {shortened(reason, 70)}: {count:,}" for reason, count in _reasons(arm.losses.units)]
    if _people_lost(arm):
        lost += [f"No outcome in the others: {_people_lost(arm):,} {people}"]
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
