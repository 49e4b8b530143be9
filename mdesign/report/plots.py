"""What the figures of designs and sample sizes show."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mdesign.model.diagnostics import Sharing
from mdesign.report.figures.description import Axis, Chart, Heatmap, Panel, Rows, Series, Style, points
from mdesign.report.figures.styles import BLUE, DASHED, DISTINCT, GREY, INK, ORANGE

_STYLES = {
    "minimax": Style(BLUE),
    "top-t": DISTINCT[6],
    "psod": DISTINCT[8],
    "rerandomization": DISTINCT[2],
    "pairs": DISTINCT[4],
    "gsw": DISTINCT[3],
    "gsw-matched": DISTINCT[10],
    "complete": Style(INK, (5, 2), "s"),
    "waves": Style(BLUE),
    "waves-alone": DISTINCT[6],
    "declared": DISTINCT[8],
    "minimization": DISTINCT[2],
    "blocks": DISTINCT[4],
    "given": DISTINCT[5],
}
_POWER = Axis("Power (%)", 0, 100)
MAX_BALANCE_ROWS = 30


def balance(ratios: Mapping[str, Mapping[str, float]]) -> Chart:
    """Return a plot of each covariate's imbalance under each design. Of many, it shows the worst balanced."""
    first = next(iter(ratios.values()))
    worst = set(sorted(first, key=lambda name: -first[name])[:MAX_BALANCE_ROWS])
    names = [name for name in first if name in worst]
    largest = max(1.0, *(values[name] for values in ratios.values() for name in names))
    series = [Series(Style(INK, DASHED), [(100, -0.5), (100, len(names) - 0.5)])]
    for k, (method, values) in enumerate(ratios.items()):
        places = np.arange(len(names)) + 0.08 * (k - (len(ratios) - 1) / 2)
        dots = points([100 * values[name] for name in names], places)
        series.append(Series(_STYLES[method], dots=dots, label=method, dot_size=5))
    across = Axis("Typical difference between arms (% of complete randomization's)", 0, 105 * largest)
    return Chart([Panel(across, Rows(names, least_height=12 + len(ratios)), series)])


def sharing(shared: Sharing, ids: Sequence[str]) -> Heatmap:
    count = len(shared.units)
    names = [(k, ids[shared.units[k]]) for k in range(0, count, 1 if count <= 50 else -(-count // 25))]
    return Heatmap(shared.probability, shared.chance, names, f"The same {count:,} units, in the same order")


def spectrum(spectra: Mapping[str, Sequence[float]]) -> Chart:
    floored = {method: np.maximum(values, 1e-7) for method, values in spectra.items()}
    powers = np.log10(np.concatenate([*floored.values(), [0.5, 1.01]]))
    count = max(map(len, floored.values()))
    ticks = [(k, str(k)) for k in range(1, count + 1)] if count <= 12 else []
    across = Axis("Pattern of outcomes, worst first", 0.5, count + 0.5, ticks)
    low, high = 10 ** np.floor(powers.min()), 2 * 10 ** powers.max()
    curves = {method: points(range(1, len(values) + 1), values) for method, values in floored.items()}
    series = [Series(_STYLES[method], curve, curve, method, 3.5) for method, curve in curves.items()]
    return Chart([Panel(across, Axis("Variance (complete's worst = 1)", low, high, is_log=True), series)])


def power(effects: Sequence[float], curves: Mapping[str, Sequence[float]]) -> Chart:
    across = Axis("True effect (standard deviations of the outcome)", 0, effects[-1])
    series = [
        Series(_STYLES[method], points(effects, 100 * np.array(curve)), label=method)
        for method, curve in curves.items()
    ]
    return Chart([Panel(across, _POWER, series)])


def tradeoff(rows: Sequence[Mapping[str, Any]]) -> Chart:
    caps, risks, powers, errors = (
        np.array([row[key] for row in rows]) for key in ("max_prob", "worst_case_ratio", "power", "power_se")
    )
    across = Axis("Cap on a split's probability", caps.min() / 2, caps.max() * 2, is_log=True)
    low = 100 * (powers - 2 * errors)
    high = 100 * (powers + 2 * errors)
    risk = points(caps, risks)
    gain = points(caps, 100 * powers)
    whiskers = [
        Series(Style(ORANGE), points([cap] * 2, ends)) for cap, *ends in zip(caps, low, high, strict=True)
    ]
    left = Panel(
        across, Axis("Worst-case ratio", 0, 1.1 * risks.max() or 1), [Series(Style(BLUE), risk, risk)]
    )
    up = Axis("Power (%)", low.min() - 2, high.max() + 2)
    return Chart([left, Panel(across, up, [Series(Style(ORANGE), gain, gain), *whiskers])])


def power_by_size(rows: Sequence[Mapping[str, Any]], target: float, label: str) -> Chart:
    sizes = [row["units"] for row in rows]
    series = [
        Series(Style(colour), points(sizes, [100 * row[key] for row in rows]), label=name)
        for name, key, colour in (("mdesign", "power", BLUE), ("textbook", "classical_power", GREY))
    ]
    wanted = Series(Style(ORANGE, DASHED), points([0, sizes[-1]], [100 * target] * 2))
    return Chart([Panel(Axis(label, 0, sizes[-1]), _POWER, [*series, wanted])])
