"""Test statistics for every assignment of a design at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdesign.inference.response import Response
from mdesign.model import bits
from mdesign.options.analysis import Statistic


@dataclass(frozen=True, eq=False)
class Scores:
    """(assignments, effects) values, and for each effect the margin within which two of them tie.

    A t statistic is held as t / sqrt(1 + t^2), which orders alike and stays finite where an arm has no
    variance.
    """

    values: np.ndarray
    tolerance: np.ndarray
    is_t: bool = False

    def natural(self) -> np.ndarray:
        """At the first effect, as the statistic is usually quoted. A t with no variance behind it is
        infinite.
        """
        values = self.values[:, 0]
        if not self.is_t:
            return values
        rest = 1 - np.square(values)
        return np.where(rest > 1e-14, values / np.sqrt(np.maximum(rest, 1e-14)), np.copysign(np.inf, values))


Scorer = Callable[[np.ndarray], Scores]
"""From the effects that are tested."""


class Arms:
    """Sums over the treated arm of each assignment, among the units with an outcome."""

    def __init__(self, rows: np.ndarray, weights: np.ndarray) -> None:
        present = weights > 0
        self.rows, self.weights = rows, weights[:, None]
        self.treated = bits.sizes(rows & bits.pack(present))[:, None].astype(float)
        self.control = present.sum() - self.treated
        self._totals = self.sums(self.weights) if np.ptp(weights[present]) else (self.treated, self.control)

    def sums(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        signed, total = bits.project(self.rows, columns), columns.sum(axis=0)
        return (total + signed) / 2, (total - signed) / 2

    def difference(self, columns: np.ndarray) -> np.ndarray:
        """Of means; 0 where missing outcomes leave an arm empty."""
        return self._difference(*self.sums(self.weights * columns))

    def _difference(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        both = self.treated * self.control > 0
        treated, control = (np.where(both, total, 1) for total in self._totals)
        return np.where(both, first / treated - second / control, 0)

    def difference_and_variance(self, columns: np.ndarray, pooled: bool) -> tuple[np.ndarray, np.ndarray]:
        """An arm of one unit adds no variance."""
        m, k = np.maximum(self.treated, 1), np.maximum(self.control, 1)
        both = self.sums(np.hstack([columns, np.square(columns)]))
        (first, first_squares), (second, second_squares) = (np.hsplit(each, 2) for each in both)
        within_first = np.maximum(first_squares - np.square(first) / m, 0)
        within_second = np.maximum(second_squares - np.square(second) / k, 0)
        if pooled:
            variance = (within_first + within_second) / np.maximum(m + k - 2, 1) * (1 / m + 1 / k)
        else:
            variance = within_first / np.maximum(m * (m - 1), 1) + within_second / np.maximum(k * (k - 1), 1)
        return self._difference(first, second), variance


def midranks(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Centred ranks; values within the tolerance of a neighbour share theirs."""
    order = np.argsort(values)
    group = np.concatenate([[0], np.cumsum(np.diff(values[order]) > tolerance)])
    ranks = np.empty(len(values))
    ranks[order] = (np.bincount(group, np.arange(len(values))) / np.bincount(group))[group]
    return ranks - (len(values) - 1) / 2


def evaluate(statistic: Statistic, arms: Arms, response: Response, effects: np.ndarray) -> Scores:
    columns, tolerance = response.under(effects), response.tolerance(effects)
    if statistic == "mean-diff":
        return Scores(arms.difference(columns), 4 * tolerance)
    if statistic == "rank":
        for k in range(len(effects)):
            columns[response.present, k] = midranks(columns[response.present, k], 4 * tolerance[k])
        return Scores(arms.difference(columns), np.full(len(effects), 1e-9))
    difference, variance = arms.difference_and_variance(columns, pooled=statistic == "t")
    return studentized(difference, variance, columns, response, tolerance)


def studentized(
    difference: np.ndarray,
    variance: np.ndarray,
    columns: np.ndarray,
    response: Response,
    tolerance: np.ndarray,
) -> Scores:
    real = np.abs(difference) > 4 * tolerance
    bounded = np.where(real, difference, 0) / np.where(real, np.sqrt(np.square(difference) + variance), 1)
    standard_error = np.sqrt(np.square(columns).sum(axis=0)) / response.present.sum()
    return Scores(bounded, 1e-12 + 4 * tolerance / np.maximum(standard_error, tolerance + 1e-300), True)
