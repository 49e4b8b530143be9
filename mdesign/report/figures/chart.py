"""Drawing a chart. The figure is the size of the plotted area, and grows around its labels when saved."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from mdesign.report.figures.description import Axis, Chart, Counts, Panel, Rows, Series
from mdesign.report.figures.lettering import LINE, height_of, plain, width_of, wrapped

WIDTH, NARROW, HEIGHT, BETWEEN_PANELS = 360, 210, 135, 55
NAME_WIDTH, KEY_WIDTH, GAP = 140, 48, 5
"""In points, as are all lengths here. A key is a legend entry's line, with the space around it."""

Placing = Callable[[Any], Any]
"""From a description's vertical values to those of the axes."""


def draw_chart(chart: Chart) -> Figure:
    first = chart.panels[0]
    width: float = WIDTH
    height: float = HEIGHT
    if isinstance(first.y, Rows):
        width = NARROW if first.y.beside else WIDTH - 50
        height = sum(_row_heights(first.y))
    if first.counts:
        widest = max(width_of(cell) for _, cells in first.counts.rows for cell in cells)
        width = max(width, len(first.x.ticks) * (max(widest, LINE) + GAP))
    figure = Figure(figsize=(width / 72, height / 72), dpi=72)
    pitch = (width + BETWEEN_PANELS) / len(chart.panels)
    for number, panel in enumerate(chart.panels):
        axes = figure.add_axes((number * pitch / width, 0, (pitch - BETWEEN_PANELS) / width, 1))
        _draw_panel(axes, panel, pitch - BETWEEN_PANELS, height)
    return figure


def _draw_panel(axes: Axes, panel: Panel, width: float, height: float) -> None:
    axes.set(xscale="log" if panel.x.is_log else "linear", xlim=(panel.x.low, panel.x.high))
    _mark(axes.xaxis, panel.x, width)
    place = _name_rows(axes, panel.y) if isinstance(panel.y, Rows) else _scale_up(axes, panel.y, height)
    entries: list[tuple[Artist, str]] = []
    for bars in panel.bars:
        corners = [
            [(left, place(bottom)), (right, place(bottom)), (right, place(top)), (left, place(top))]
            for left, right, bottom, top in bars.boxes
        ]
        axes.add_collection(PolyCollection(corners, facecolors=bars.colour, edgecolors="white", lw=0.5))
        entries.append((Patch(facecolor=bars.colour), bars.label))
    for series in panel.series:
        look = _look(series)
        for part, without in ((series.line, {"marker": ""}), (series.dots, {"linestyle": ""})):
            if part:
                xs, ys = np.transpose(part)
                own: dict[str, Any] = look | without
                axes.add_line(Line2D(xs, place(ys), clip_on=False, in_layout=False, **own))
        if series.label and (series.line or series.dots):
            entries.append((Line2D([], [], **look), series.label))
    if entries:
        _add_legend(axes, entries, width)
    if panel.counts:
        _add_counts(axes, panel.x, panel.counts, width)


def _look(series: Series) -> dict[str, Any]:
    style = series.style
    return {
        "color": style.colour,
        "linestyle": "" if not series.line else (0, tuple(style.dashes)) if style.dashes else "-",
        "marker": style.marker if series.dots else "",
        "markersize": series.dot_size,
    }


def _mark(drawn: DrawnAxis, axis: Axis, length: float) -> None:
    drawn.set_label_text(wrapped(axis.label, length + 20))
    drawn.set_minor_locator(NullLocator())
    if axis.ticks:
        drawn.set_ticks([value for value, _ in axis.ticks], labels=[plain(text) for _, text in axis.ticks])
        return
    if axis.is_log:
        steps = (1, 2, 5) if length / np.log10(axis.high / axis.low) > 100 else (1,)
        drawn.set_major_locator(LogLocator(subs=steps, numticks=7))
    else:
        drawn.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    drawn.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.7g}"))


def _scale_up(axes: Axes, axis: Axis, height: float) -> Placing:
    axes.set(yscale="log" if axis.is_log else "linear", ylim=(axis.low, axis.high))
    _mark(axes.yaxis, axis, height)
    axes.grid(axis="y")
    return lambda values: values


def _row_heights(rows: Rows) -> list[float]:
    return [max(rows.least_height, height_of(wrapped(name, NAME_WIDTH)) + 3) for name in rows.names]


def _name_rows(axes: Axes, rows: Rows) -> Placing:
    """Write the names. Each row is as high as its own name needs."""
    edges = np.cumsum([0, *_row_heights(rows)])
    axes.set(ylim=(edges[-1], 0), yticks=[])
    for number, (top, bottom) in enumerate(pairwise(edges)):
        level = 1 - (top + bottom) / 2 / edges[-1]
        _write(axes, wrapped(rows.names[number], NAME_WIDTH), (0, level), (-GAP, 0), ha="right", va="center")
        if rows.beside:
            _write(axes, plain(rows.beside[number]), (1, level), (2 * GAP, 0), va="center")
    return lambda values: np.interp(values, np.arange(len(edges)) - 0.5, edges)


def _write(axes: Axes, text: str, at: tuple[float, float], offset: tuple[float, float], **look: Any) -> None:
    """Write at an offset from a place, which is given in shares of the axes."""
    figure: Any = axes.figure
    axes.text(*at, text, transform=offset_copy(axes.transAxes, figure, *offset, units="points"), **look)


def _add_legend(axes: Axes, entries: Sequence[tuple[Artist, str]], width: float) -> None:
    labels = [wrapped(label, width - KEY_WIDTH) for _, label in entries]
    columns = max(1, int((width + 20) // (max(map(width_of, labels)) + KEY_WIDTH)))
    axes.legend(
        [each for each, _ in entries], labels, ncols=columns, loc="lower left", bbox_to_anchor=(0, 1.02)
    )


def _apart(places: Sequence[float], widths: Sequence[float]) -> list[bool]:
    """Say which texts, centred at these places, can be kept with none touching. The last always is."""
    kept = []
    free_below = np.inf
    for place, width in zip(reversed(places), reversed(widths), strict=True):
        kept.append(place + width / 2 + GAP <= free_below)
        free_below = place - width / 2 if kept[-1] else free_below
    return kept[::-1]


def _add_counts(axes: Axes, axis: Axis, counts: Counts, width: float) -> None:
    """Write each count under its tick. Where ticks crowd, the columns are spaced evenly and headed."""
    places = [width * (value - axis.low) / (axis.high - axis.low) for value, _ in axis.ticks]
    headings = [wrapped(text, max(width / len(places) - GAP, 60)) for _, text in axis.ticks]
    cell_width = max(width_of(cell) for _, cells in counts.rows for cell in cells)
    fits = _apart(places, [max(width_of(each), cell_width) for each in headings])
    shown = [text if fit else "" for text, fit in zip(headings, fits, strict=True)]
    axes.set_xticklabels(shown)
    depth = max(map(height_of, shown)) + height_of(axes.get_xlabel()) + 3 * GAP
    left = -cell_width / 2 - 2 * GAP
    if not all(fits):
        pitch = width / len(places)
        places = [pitch * (number + 0.5) for number in range(len(places))]
        is_upright = max(map(width_of, headings)) + GAP <= pitch
        headings = headings if is_upright else [plain(text) for _, text in axis.ticks]
        depth += max(map(height_of if is_upright else width_of, headings)) - LINE + GAP
        for place, text in zip(places, headings, strict=True):
            turn = 0 if is_upright else 90
            _write(axes, text, (0, 0), (place, 1 - depth - LINE), ha="center", va="bottom", rotation=turn)
    _write(axes, counts.heading, (0, 0), (left, -depth), ha="right", va="top", weight="bold")
    depth += LINE + 2
    for name, cells in counts.rows:
        name = wrapped(name, NAME_WIDTH)
        middle = -depth - height_of(name) / 2
        _write(axes, name, (0, 0), (left, middle), ha="right", va="center")
        for place, cell in zip(places, cells, strict=True):
            _write(axes, cell, (0, 0), (place, middle), ha="center", va="center")
        depth += height_of(name) + 1
