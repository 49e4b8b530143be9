"""Sums over the arms of every assignment of a design at once."""

import numpy as np

from mdesign.model import arm_bits, bits
from mdesign.model.distribution import Distribution


class Arms:
    """Sums over the treated and the control arm of each assignment, among the units with an outcome."""

    def __init__(self, rows: np.ndarray, weights: np.ndarray) -> None:
        present = weights > 0
        self.rows = rows
        self.weights = weights[:, None]
        self.treated = bits.sizes(rows & bits.pack(present))[:, None].astype(float)
        self.control = present.sum() - self.treated
        self._totals = self.sums(self.weights) if np.ptp(weights[present]) else (self.treated, self.control)

    def sums(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        signed = bits.project(self.rows, columns)
        total = columns.sum(axis=0)
        return (total + signed) / 2, (total - signed) / 2

    def difference(self, columns: np.ndarray) -> np.ndarray:
        """Return each assignment's difference in means, or 0 where missing outcomes leave an arm empty."""
        return self._difference(*self.sums(self.weights * columns))

    def _difference(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        both = self.treated * self.control > 0
        treated, control = (np.where(both, total, 1) for total in self._totals)
        return np.where(both, first / treated - second / control, 0)

    def difference_and_variance(self, columns: np.ndarray, pooled: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return each assignment's difference in means, and its variance: pooled, or by Welch (1947).

        An arm of one unit adds no variance.
        """
        m = np.maximum(self.treated, 1)
        k = np.maximum(self.control, 1)
        both = self.sums(np.hstack([columns, np.square(columns)]))
        (first, first_squares), (second, second_squares) = (np.hsplit(each, 2) for each in both)
        within_first = np.maximum(first_squares - np.square(first) / m, 0)
        within_second = np.maximum(second_squares - np.square(second) / k, 0)
        if pooled:
            variance = (within_first + within_second) / np.maximum(m + k - 2, 1) * (1 / m + 1 / k)
        else:
            variance = within_first / np.maximum(m * (m - 1), 1) + within_second / np.maximum(k * (k - 1), 1)
        return self._difference(first, second), variance


def arm_sums(
    distribution: Distribution, columns: np.ndarray, rows: slice = slice(None), arms: np.ndarray | None = None
) -> np.ndarray:
    """Return each column's sum in each arm, as (assignments, arms, columns), for these arms or else all."""
    total = columns.sum(axis=0)
    wanted = range(distribution.arms) if arms is None else arms

    def over(arm: int) -> np.ndarray:
        members = arm_bits.members(distribution.rows[rows], distribution.n, arm)
        return (total + bits.project(members, columns)) / 2

    others = [over(arm) for arm in wanted[1:]]
    first = total - sum(others) if len(wanted) == distribution.arms else over(wanted[0])
    return np.stack([first, *others], axis=1)
