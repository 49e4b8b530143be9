"""A description as a matplotlib figure, under our own settings, and that figure as a file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mdesign.report.figures.chart import draw_chart
from mdesign.report.figures.description import Chart, Description, Flow
from mdesign.report.figures.flow import draw_flow
from mdesign.report.figures.fonts import OWN_FAMILY, fonts_for
from mdesign.report.figures.heatmap import draw_heatmap
from mdesign.report.figures.lettering import wrapped
from mdesign.report.figures.styles import INK

PNG_DPI = 300
_MARGIN = 4 / 72
_SETTINGS = {
    "font.size": 8,
    "font.sans-serif": [OWN_FAMILY],
    "text.color": INK,
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # so that text is as wide in one format as in another
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e5e5e5",
    "lines.linewidth": 1.2,
    "lines.markeredgewidth": 0,
    "legend.frameon": False,
    "legend.handlelength": 3.6,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.3,
    "legend.columnspacing": 1.4,
    "legend.labelspacing": 0.3,
    "svg.fonttype": "none",
    "svg.hashsalt": "mdesign",
}
_UNDATED: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": dict.fromkeys(("CreationDate", "Creator", "Producer")),
    "png": {"Software": None},
}


@contextmanager
def settings_for(letters: set[str]) -> Iterator[None]:
    """Set aside the user's own settings for a while, and choose fonts that have these letters."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with fonts_for(letters) as fonts:
        # A browser that lacks these families falls back on the last.
        settings: Any = {**defaults, **_SETTINGS, "font.family": [*fonts.families, "sans-serif"]}
        # matplotlib would embed any other font as if it were TrueType, which makes a faulty PDF.
        settings["pdf.fonttype"] = 42 if fonts.are_truetype else 3
        with matplotlib.rc_context(settings):
            yield


def figure_of(description: Description) -> Figure:
    if isinstance(description, Chart):
        figure = draw_chart(description)
    else:
        figure = draw_flow(description) if isinstance(description, Flow) else draw_heatmap(description)
    FigureCanvasAgg(figure)
    if description.notice or description.footnote:
        box = figure.get_tightbbox()
        width, height = figure.get_size_inches()
        left = box.x0 / width
        notice = wrapped(description.notice, 72 * box.width)
        footnote = wrapped(description.footnote, 72 * box.width)
        figure.text(left, (box.y1 + _MARGIN) / height, notice, va="bottom", color="#b2182b")
        figure.text(left, (box.y0 - 2 * _MARGIN) / height, footnote, va="top")
    return figure


def saved(figure: Figure, form: str) -> bytes:
    """Return the file, on a sheet that is just large enough for everything in the figure."""
    sheet = figure.get_tightbbox().padded(_MARGIN)
    dpi = PNG_DPI if form == "png" else 72
    file = io.BytesIO()
    figure.savefig(file, format=form, dpi=dpi, bbox_inches=sheet, metadata=_UNDATED[form])
    return file.getvalue()
