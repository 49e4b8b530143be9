"""The arms at baseline, in figures: for all who were randomized, or for those who have an outcome."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mdesign.model.baseline import Baseline
from mdesign.model.units import DATE, MISSING_LEVEL, Column

SKEWED = 1.0
"""A column whose skewness is beyond this is described by its quartiles."""
_YES = {"no": "yes", "n": "y", "false": "true", "0": "1", "unchecked": "checked"}


@dataclass(frozen=True)
class Figures:
    """One column, or one of its levels, in one arm."""

    known: int
    missing: int = 0
    count: int | None = None
    mean: float | None = None
    sd: float | None = None
    quartiles: tuple[float, ...] = ()


@dataclass(frozen=True)
class Characteristic:
    column: str
    level: str | None
    kind: Literal["mean", "median", "date", "yes", "level", "mean alone", "mean date"]
    arms: tuple[Figures, ...]
    difference: float | None
    """The second arm's mean less the first's, or among more their range, over the SD of them all."""


@dataclass(frozen=True)
class BaselineFigures:
    """The baseline figures of each arm's units and, if those are clusters, of their people."""

    units: tuple[int, ...]
    of_units: tuple[Characteristic, ...]
    people: tuple[int, ...] | None
    of_people: tuple[Characteristic, ...]


def described(
    baseline: Baseline, arm: np.ndarray, arms: int, units: np.ndarray, people: np.ndarray | None
) -> BaselineFigures:
    """Return the figures of the units and the people that these masks keep.

    With no mask for the people, a cluster counts all those whom it had when it was randomized.
    """
    of_units = [
        row for column in baseline.of_units for row in _of_column(column.take(units), arm[units], arms)
    ]
    sizes = baseline.sizes
    of_people = list[Characteristic]()
    if baseline.unit is not None:
        rows = units[baseline.unit] if people is None else people
        is_clustered = len(baseline.unit) > len(np.unique(baseline.unit))
        if is_clustered and (sizes is None or people is not None):
            sizes = np.bincount(baseline.unit[rows], minlength=len(arm))
        for column in baseline.of_people:
            of_people += _of_column(column.take(rows), arm[baseline.unit[rows]], arms)
    counts = tuple(np.bincount(arm[units], minlength=arms).tolist())
    if sizes is None:
        return BaselineFigures(counts, tuple(of_units), None, ())
    weights = np.where(units, sizes, 0)
    of_people += [_of_means(column, weights, arm, arms) for column in baseline.means]
    totals = tuple(np.bincount(arm, weights, arms).round().astype(int).tolist())
    return BaselineFigures(counts, tuple(of_units), totals, tuple(of_people))


def _of_column(column: Column, arm: np.ndarray, arms: int) -> Iterator[Characteristic]:
    is_known = ~column.missing
    values = column.values[is_known]
    by_arm = [values[arm[is_known] == each] for each in range(arms)]
    gaps = np.bincount(arm[~is_known], minlength=arms).tolist()

    def counted(level: str | None, code: float, kind: Literal["yes", "level"]) -> Characteristic:
        figures = (
            Figures(len(each), gap, int((each == code).sum())) for each, gap in zip(by_arm, gaps, strict=True)
        )
        return Characteristic(
            column.name, level, kind, tuple(figures), _difference([1.0 * (each == code) for each in by_arm])
        )

    if column.levels:
        codes = {level: code for code, level in enumerate(column.levels) if level != MISSING_LEVEL}
        folded = sorted(level.casefold() for level in codes)
        if len(folded) == 2 and _YES.get(folded[0]) == folded[1]:
            yield counted(None, codes[max(codes, key=str.casefold)], "yes")
        else:
            yield from (counted(level, code, "level") for level, code in codes.items())
    elif len(values) and np.isin(values, (0, 1)).all():
        yield counted(None, 1, "yes")
    elif len(both := np.unique(values)) == 2 and column.unit != DATE and len(values) > 4:
        yield from (counted(f"{code:g}", code, "level") for code in both)
    else:
        kind: Literal["mean", "median", "date"] = "median" if _is_skewed(values) else "mean"
        figures = tuple(_of_numbers(each, gap) for each, gap in zip(by_arm, gaps, strict=True))
        yield Characteristic(
            column.name, None, "date" if column.unit == DATE else kind, figures, _difference(by_arm)
        )


def _is_skewed(values: np.ndarray) -> bool:
    if len(values) < 3 or not np.ptp(values):
        return False
    deviations = (values - values.mean()) / np.ptp(values)
    return bool(abs(np.mean(deviations**3)) > SKEWED * np.mean(deviations**2) ** 1.5)


def _of_numbers(values: np.ndarray, missing: int) -> Figures:
    if not len(values):
        return Figures(0, missing)
    sd = float(values.std(ddof=1)) if len(values) > 1 else None
    quartiles = tuple(np.quantile(values, [0.25, 0.5, 0.75]).tolist())
    return Figures(len(values), missing, mean=float(values.mean()), sd=sd, quartiles=quartiles)


def _difference(arms: list[np.ndarray]) -> float | None:
    everyone = np.concatenate(arms)
    if not all(map(len, arms)) or not np.ptp(everyone):
        return None
    means = [float(each.mean()) for each in arms]
    return (means[1] - means[0] if len(arms) == 2 else max(means) - min(means)) / float(everyone.std(ddof=1))


def _of_means(column: Column, sizes: np.ndarray, arm: np.ndarray, arms: int) -> Characteristic:
    """Return the people's mean, or their count at a level, from each cluster's mean and size."""
    name, _, level = column.name.partition("=")
    is_share = bool(level) and bool(((column.values >= 0) & (column.values <= 1)).all())
    figures = []
    for each in range(arms):
        weights = np.where((arm == each) & ~column.missing, sizes, 0)
        people = round(float(weights.sum()))
        total = float(weights @ np.nan_to_num(column.values))
        figures.append(
            Figures(people, count=round(total))
            if is_share
            else Figures(people, mean=total / people if people else None)
        )
    if is_share:
        return Characteristic(name, level, "level", tuple(figures), None)
    return Characteristic(
        column.name, None, "mean date" if column.unit == DATE else "mean alone", tuple(figures), None
    )
