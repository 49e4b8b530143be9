"""What a figure shows, as plain data that can be stored and then drawn in any format."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

Points = Sequence[tuple[float, float]]


def points(xs: Iterable[float], ys: Iterable[float]) -> Points:
    """Return the pairs that can be drawn."""
    return [(float(x), float(y)) for x, y in zip(xs, ys, strict=True) if math.isfinite(x + y)]


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]] = ()
    """With none, round numbers are marked."""
    is_log: bool = False


@dataclass(frozen=True)
class Rows:
    """A vertical axis of names. The first is at the top, at 0, and the next is at 1."""

    names: Sequence[str]
    beside: Sequence[str] = ()
    """Text to the right of each row."""
    least_height: float = 13
    """In points."""


@dataclass(frozen=True)
class Style:
    colour: str
    dashes: Sequence[float] = ()
    marker: str = "o"


@dataclass(frozen=True)
class Series:
    style: Style
    line: Points = ()
    dots: Points = ()
    label: str = ""
    """Its entry in the legend, if it has one."""
    dot_size: float = 4


@dataclass(frozen=True)
class Bars:
    colour: str
    boxes: Sequence[tuple[float, float, float, float]]
    """Each one's left, right, bottom and top."""
    label: str


@dataclass(frozen=True)
class Counts:
    """A table under the horizontal axis, with a column for each tick."""

    heading: str
    rows: Sequence[tuple[str, Sequence[str]]]


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis | Rows
    series: Sequence[Series] = ()
    bars: Sequence[Bars] = ()
    counts: Counts | None = None


@dataclass(frozen=True, kw_only=True)
class Annotated:
    notice: str = ""
    """Whom the figure is for. It stands above it."""
    footnote: str = ""
    """What the page says around the figure, and an export must say under it."""


@dataclass(frozen=True)
class Chart(Annotated):
    panels: Sequence[Panel]


@dataclass(frozen=True)
class Flow(Annotated):
    top: str
    columns: Sequence[Sequence[Sequence[str]]]
    """For each arm, the lines of each of its boxes."""


@dataclass(frozen=True, eq=False)
class Heatmap(Annotated):
    """Shares for each pair. Only a design has one, and it is never stored."""

    shares: np.ndarray
    neutral: float
    names: Sequence[tuple[int, str]]
    label: str


Description = Chart | Flow | Heatmap
