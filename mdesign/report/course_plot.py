"""Each arm's course over the visits."""

from collections.abc import Sequence
from itertools import pairwise

from mdesign.analysis.results import OutcomeResult
from mdesign.report.figures.description import Axis, Chart, Counts, Panel, Series, points
from mdesign.report.figures.styles import nth_style
from mdesign.report.paper.results import outcome_named
from mdesign.report.visits import courses_of
from mdesign.tables.meaning.visit_order import BASELINE, on_one_scale, visit_order

_MARKS = "Markers are the means of those who were seen, and lines are the mixed model's means."


def visit_times(labels: Sequence[str]) -> list[float] | None:
    """Return the visits' times on one scale, with a baseline at 0; or None if their labels do not tell."""
    timed = [label for label in labels if visit_order(label)[0] != BASELINE]
    times = [visit_order(label)[1] for label in labels]
    is_rising = all(earlier < later for earlier, later in pairwise(times))
    return times if on_one_scale(timed) and is_rising else None


def course_plot(each: OutcomeResult) -> Chart:
    """Return each arm's means by the model as a line, and those seen as dots, over the numbers seen."""
    courses = courses_of(each)
    labels = [own.visit for own in next(iter(courses.values()))]
    times = visit_times(labels)
    places = times or [float(place) for place in range(len(labels))]
    series = [
        Series(
            nth_style(number),
            points(places, [own.modelled for own in course]),
            points(places, [own.mean for own in course]),
            arm,
            5,
        )
        for number, (arm, course) in enumerate(courses.items())
    ]
    means = [mean for one in series for _, mean in (*one.line, *one.dots)]
    margin = 0.15 * (max(means) - min(means)) or 1
    room = 0.06 * (places[-1] - places[0]) or 1
    across = Axis(
        "Visit" if times else "Visit (in order, not to scale)",
        places[0] - room,
        places[-1] + room,
        list(zip(places, labels, strict=True)),
    )
    up = Axis(outcome_named(each), min(means) - margin, max(means) + margin)
    seen = [(arm, [f"{own.seen:,}" for own in course]) for arm, course in courses.items()]
    return Chart([Panel(across, up, series, counts=Counts("Number seen", seen))], footnote=_MARKS)
