"""A statistic's values under every assignment of a design."""

from dataclasses import dataclass

import numpy as np

from mdesign.analysis.inference.response import UnderNull


@dataclass(frozen=True, eq=False)
class Scores:
    """A statistic's (assignments, effects) values, and for each effect the margin within which two tie.

    A t statistic is stored as t / sqrt(1 + t^2), which orders alike and stays finite where an arm has no
    variance.
    """

    values: np.ndarray
    tolerance: np.ndarray
    is_t: bool = False
    has_equal_tails: bool = False
    """Whether the assignments at its two ends tie, though they are no mirrors."""

    def natural(self) -> np.ndarray:
        """Return each assignment's statistic at the first effect, as it is usually quoted.

        A t with no variance behind it is infinite.
        """
        values = self.values[:, 0]
        if not self.is_t:
            return values
        rest = 1 - np.square(values)
        return np.where(rest > 1e-14, values / np.sqrt(np.maximum(rest, 1e-14)), np.copysign(np.inf, values))

    def observed(self, drawn: int) -> float:
        """Return the drawn row's statistic as it is usually quoted, with rounding error taken for 0."""
        return float(self.natural()[drawn]) if abs(self.values[drawn, 0]) > self.tolerance[0] else 0.0


def studentized(difference: np.ndarray, variance: np.ndarray, outcomes: UnderNull, units: int) -> Scores:
    """Return the t statistics of these differences, which were taken from so many units' outcomes."""
    tolerance = outcomes.tolerance
    real = np.abs(difference) > 4 * tolerance
    bounded = np.where(real, difference, 0) / np.where(real, np.sqrt(np.square(difference) + variance), 1)
    standard_error = np.sqrt(np.square(outcomes.columns).sum(axis=0)) / units
    return Scores(bounded, 1e-12 + 4 * tolerance / np.maximum(standard_error, tolerance + 1e-300), True)
