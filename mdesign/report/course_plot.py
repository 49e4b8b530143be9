"""Each arm's course over the visits."""

from mdesign.analysis.results import OutcomeResult
from mdesign.report.analysis_plots import arm_colours
from mdesign.report.paper.results import outcome_named
from mdesign.report.plots import HEIGHT
from mdesign.report.svg import Axis, Drawing, Panel
from mdesign.report.visits import courses_of
from mdesign.text import shortened


def course_plot(each: OutcomeResult) -> bytes:
    """Return each arm's means by the model as a line, and those seen as dots, over the numbers seen."""
    courses = courses_of(each)
    means = [mean for course in courses.values() for own in course for mean in (own.mean, own.modelled)]
    margin = 0.15 * (max(means) - min(means)) or 1
    below = 26 + 18 * len(courses)
    labels = [own.visit for own in next(iter(courses.values()))]
    marks = {float(place): shortened(label, max(60 // len(labels), 4)) for place, label in enumerate(labels)}
    drawing = Drawing(HEIGHT + below)
    colours = arm_colours(courses)
    up = Axis.linear(min(means) - margin, max(means) + margin, shortened(outcome_named(each), 36))
    panel = Panel(drawing, Axis(-0.4, len(labels) - 0.6, "Visit", marks), up, left=140, below=below)
    drawing.text(4, HEIGHT + 8, "Number seen", font_weight="bold")
    for number, (arm, course) in enumerate(courses.items()):
        height = HEIGHT + 26 + 18 * number
        panel.line(marks, [own.modelled for own in course], colours[arm])
        panel.dots(marks, [own.mean for own in course], colours[arm])
        drawing.text(4, height, shortened(arm, 16), fill=colours[arm])
        for place, own in enumerate(course):
            drawing.text(panel.at(place, up.low)[0], height, f"{own.seen:,}", "middle")
    drawing.legend(618, {shortened(arm, 18): colour for arm, colour in colours.items()})
    return drawing.to_bytes()
