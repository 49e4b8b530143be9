"""Plots as SVG. Users' text is drawn as it is, never as TeX."""

import io
import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from mdesign.model.diagnostics import Sharing
from mdesign.report.text import printable

logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it chatters about its font cache under cron

_COLOURS = {
    "minimax": "#0072b2",
    "top-t": "#56b4e9",
    "psod": "#999999",
    "rerandomization": "#d55e00",
    "pairs": "#cc79a7",
    "gsw": "#009e73",
    "complete": "#222222",
    "given": "#e69f00",
}
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mdesign",
    "text.parse_math": False,
    "font.size": 10,
    "font.family": "sans-serif",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_WIDTH = 7.5
MAX_BALANCE_ROWS = 30


@contextmanager
def _canvas(
    out: io.BytesIO, height: float = 3.6, left: float = 0.8, right: float = 1.7, bottom: float = 0.6
) -> Iterator[Any]:
    """Axes with fixed margins, in inches: automatic layout would draw each figure twice."""
    import matplotlib
    from matplotlib.figure import Figure

    with (
        matplotlib.rc_context(_STYLE),
        warnings.catch_warnings(action="ignore"),
    ):  # glyphs are the browser's job
        figure = Figure(figsize=(_WIDTH, height))
        box = (left / _WIDTH, bottom / height, 1 - (left + right) / _WIDTH, 1 - (bottom + 0.15) / height)
        axes = figure.add_axes(box)
        yield axes
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        figure.savefig(out, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))


def _label(text: str, most: int = 26) -> str:
    return printable(text if len(text) <= most else text[: most - 1] + "\u2026")


def _log_ticks(axis: Any) -> None:
    """Plain numbers: the default labels are TeX."""
    from matplotlib.ticker import NullLocator

    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def balance(ratios: Mapping[str, Mapping[str, float]]) -> bytes:
    """For each design, each covariate's imbalance. With many covariates, the worst balanced."""
    first = next(iter(ratios.values()))
    worst = set(sorted(first, key=lambda name: -first[name])[:MAX_BALANCE_ROWS])
    names, out = [name for name in first if name in worst], io.BytesIO()
    with _canvas(out, max(2.3, 0.9 + 0.3 * len(names)), left=2.0) as axes:
        axes.axvline(100, color=_COLOURS["complete"], linestyle="--", label="complete,\nunrestricted")
        for k, (method, values) in enumerate(ratios.items()):
            places = np.arange(len(names)) + 0.08 * (k - (len(ratios) - 1) / 2)
            axes.plot(
                [100 * values[name] for name in names],
                places,
                "o",
                markersize=5,
                color=_COLOURS[method],
                label=method,
                clip_on=False,
            )
        axes.set_yticks(range(len(names)), [_label(name) for name in names])
        axes.set(
            xlim=(0, None),
            ylim=(len(names) - 0.5, -0.5),
            xlabel="Typical difference between arms (% of complete)",
        )
        axes.grid(axis="y", color="#e5e5e5")
    return out.getvalue()


def sharing(shared: Sharing, ids: Sequence[str]) -> bytes:
    out, count = io.BytesIO(), len(shared.units)
    with _canvas(out, 5.9, left=1.3, right=1.2, bottom=0.75) as axes:
        values = np.where(np.eye(count, dtype=bool), np.nan, 100 * shared.probability)
        image = axes.imshow(values, cmap="PuOr_r", vmin=0, vmax=100, interpolation="none")
        ticks = range(0, count, -(-count // 20))
        axes.set_yticks(ticks, [_label(ids[shared.units[k]], 15) for k in ticks], fontsize=8)
        axes.set(xticks=[], xlabel=f"The same {count:,} units, in the same order")
        axes.figure.colorbar(
            image, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label="Same arm (% of draws)"
        ).solids.set_rasterized(False)
    return out.getvalue()


def spectrum(spectra: Mapping[str, Sequence[float]]) -> bytes:
    out = io.BytesIO()
    with _canvas(out) as axes:
        for method, values in spectra.items():
            axes.plot(
                range(1, len(values) + 1),
                np.maximum(values, 1e-7),
                ".-",
                color=_COLOURS[method],
                label=method,
            )
        axes.set(
            yscale="log", xlabel="Pattern of outcomes, worst first", ylabel="Variance (complete's worst = 1)"
        )
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, 0.09), max(high, 1.2))
        _log_ticks(axes.yaxis)
    return out.getvalue()


def power(effects: Sequence[float], curves: Mapping[str, Sequence[float]]) -> bytes:
    out = io.BytesIO()
    with _canvas(out) as axes:
        axes.axhline(80, color="#bbbbbb", linestyle=":")
        for method, curve in curves.items():
            axes.plot(effects, 100 * np.array(curve), color=_COLOURS[method], label=method)
        axes.set(
            ylim=(-2, 102),
            xlim=(0, None),
            xlabel="True effect (standard deviations of the outcome)",
            ylabel="Power (%)",
        )
    return out.getvalue()


def tradeoff(points: Sequence[Mapping[str, Any]]) -> bytes:
    out, caps = io.BytesIO(), [point["max_prob"] for point in points]
    with _canvas(out, left=1.0, right=0.8) as axes:
        axes.plot(caps, [point["worst_case_ratio"] for point in points], "o-", color="#0072b2")
        axes.set(xscale="log", xlabel="Cap on a partition's probability", ylim=(0, None), xticks=caps)
        axes.set_ylabel("Worst-case ratio", color="#0072b2")
        _log_ticks(axes.xaxis)
        twin = axes.twinx()
        powers, errors = (100 * np.array([point[key] for point in points]) for key in ("power", "power_se"))
        twin.errorbar(caps, powers, 2 * errors, fmt="s--", color="#d55e00", capsize=3)
        twin.set_ylabel("Power (%)", color="#d55e00")
        twin.spines["right"].set_visible(True)
    return out.getvalue()


def null_distribution(values: np.ndarray, probability: np.ndarray, observed: float, label: str) -> bytes:
    """Infinite values are drawn at the edges."""
    out = io.BytesIO()
    reach = 1.05 * np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    with _canvas(out, right=1.9) as axes:
        heights, edges = np.histogram(
            values.clip(-reach, reach), 41, (-reach, reach), weights=100 * probability
        )
        axes.stairs(heights, edges, fill=True, color="#9ecae1", label="under the null")
        axes.axvline(np.clip(observed, -reach, reach), color="#d55e00", label=f"observed: {observed:.3g}")
        axes.set(xlabel=_label(label, 70), ylabel="Probability (%)")
    return out.getvalue()
