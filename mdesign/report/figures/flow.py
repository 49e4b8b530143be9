"""Drawing a flow diagram. Its unit is the point, measured down from the top."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon, Rectangle

from mdesign.report.figures.description import Flow
from mdesign.report.figures.lettering import LINE, wrapped
from mdesign.report.figures.styles import INK

WIDTH, GAP, PADDING = 460, 14, 5
MOST_ABREAST = 4
"""More arms go in further tiers, so that the words stay legible on a page."""


def _lines(box: Sequence[str], width: float) -> list[str]:
    return [line for text in box for line in wrapped(text, width - 2 * PADDING).split("\n")]


def _height(lines: Sequence[str]) -> float:
    return LINE * len(lines) + 2 * PADDING


def draw_flow(flow: Flow) -> Figure:
    tiers = -(-len(flow.columns) // MOST_ABREAST)
    abreast = -(-len(flow.columns) // tiers)
    margin = GAP if tiers > 1 else 0
    pitch = (WIDTH - margin + GAP) / abreast
    width = pitch - GAP
    figure = Figure(dpi=72)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()

    def line(xs: Sequence[float], ys: Sequence[float]) -> None:
        axes.add_line(Line2D(xs, ys, color=INK, linewidth=0.7, clip_on=False))

    def box(centre: float, top: float, height: float, lines: Sequence[str]) -> None:
        left = centre - width / 2
        axes.add_patch(Rectangle((left, top), width, height, fill=False, ec=INK, lw=0.7, clip_on=False))
        for number, text in enumerate(lines):
            axes.text(left + PADDING, top + PADDING + LINE * (number + 0.78), text)

    def arrow(x: float, end: float) -> None:
        line([x, x], [end - GAP, end - 2])
        axes.add_patch(Polygon([(x - 2.5, end - 5), (x + 2.5, end - 5), (x, end)], fc=INK))

    top = _lines([flow.top], width)
    box(WIDTH / 2, 0, _height(top), top)
    y = first_fork = _height(top) + GAP / 2
    line([WIDTH / 2] * 2, [_height(top), y])
    for start in range(0, len(flow.columns), abreast):
        columns = [[_lines(each, width) for each in arm] for arm in flow.columns[start : start + abreast]]
        centres = [margin + width / 2 + pitch * number for number in range(len(columns))]
        line([0 if margin else centres[0], centres[-1]], [y, y])
        if start:
            line([0, 0], [first_fork, y])
        for stage in zip(*columns, strict=True):
            height = max(map(_height, stage))
            for centre, lines in zip(centres, stage, strict=True):
                arrow(centre, y + GAP)
                box(centre, y + GAP, height, lines)
            y += GAP + height
        y += GAP
    axes.set(xlim=(0, WIDTH), ylim=(y - GAP, 0))
    figure.set_size_inches(WIDTH / 72, (y - GAP) / 72)
    return figure
