"""Drawing the shares of all pairs."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm
from matplotlib.figure import Figure

from mdesign.report.figures.description import Heatmap
from mdesign.report.figures.lettering import plain

_LOW_TO_HIGH = ("#2d004b", "#998ec3", "#f7f7f7", "#f1a340", "#7f3b08")


def draw_heatmap(heatmap: Heatmap) -> Figure:
    side = max(180, 6.5 * len(heatmap.names)) / 72
    figure = Figure(figsize=(side, side), dpi=72)
    axes = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[], xlabel=heatmap.label, frame_on=False)
    count = len(heatmap.shares)
    colours = LinearSegmentedColormap.from_list("shares", _LOW_TO_HIGH).with_extremes(bad="#c8c8c8")
    norm = TwoSlopeNorm(float(np.clip(heatmap.neutral, 0.01, 0.99)), 0, 1)
    shares = np.ma.masked_array(heatmap.shares, np.eye(count, dtype=bool))
    axes.imshow(colours(norm(shares), bytes=True), interpolation="none")
    for row, name in heatmap.names:
        axes.text(-0.5 - count / 100, row, plain(name), ha="right", va="center", size=5.5)
    key = figure.add_axes((1.04, 0, 0.03, 1), xticks=[], frame_on=False)
    scale = colours(norm(np.linspace(1, 0, 101)[:, None]), bytes=True)
    key.imshow(scale, extent=(0, 1, 0, 100), aspect="auto", interpolation="none")
    key.yaxis.tick_right()
    key.set_yticks(range(0, 101, 25), [f"{share}%" for share in range(0, 101, 25)])
    return figure
