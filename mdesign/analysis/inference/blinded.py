"""What is known of a trial without its drawn arms. A test's scores get no more, which makes it exact."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdesign.analysis.numerics.regression import Regression
from mdesign.model.distribution import Distribution
from mdesign.model.measured import Measured
from mdesign.model.units import Column
from mdesign.options.analysis import Plan
from mdesign.work import Work

Function = Callable[[Any, Any], float]
UNEQUAL = 1.1
"""Arms are unequal if their sizes are in a larger ratio than this, and differ by more than one unit."""


def are_unequal(sizes: np.ndarray) -> bool:
    return bool(sizes.max() > max(UNEQUAL * sizes.min(), sizes.min() + 1))


def arbitrary_levels(stratum: np.ndarray) -> np.ndarray:
    """Return a number for each stratum, with no pattern. What holds of these holds of any such numbers."""
    return np.asarray(np.sin(np.square(stratum + 1.0)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Blinded:
    design: Distribution
    measured: Measured
    plan: Plan
    arms: Sequence[str]
    covariates: Sequence[Column]
    """What the design balanced, strata too."""
    stratum: np.ndarray
    function: Function | None
    """The caller's own statistic."""
    work: Work
    has_cluster_design: bool = False
    """Whether the design took its units for clusters, though the outcome may have one row for each."""
    is_complete: bool = False
    """Whether every allocation with the same numbers in each stratum was equally likely."""
    ratios_differ: bool = False
    """Whether the strata were randomized in different ratios, and the analysis has yet to allow for it."""
    is_divided: bool = False
    """Whether each arm's outcomes have been divided by a ratio, which makes the arms' slopes alike too."""

    @property
    def n(self) -> int:
        return self.design.n

    @property
    def unit_weights(self) -> np.ndarray:
        """Return how much each unit of the design counts, which is 0 if it has no outcome."""
        return self.measured.unit_weights(self.n)

    @property
    def present(self) -> np.ndarray:
        """Return, for each unit of the design, whether its outcome counts."""
        return self.unit_weights > 0

    @cached_property
    def row_weights(self) -> np.ndarray:
        return self.measured.row_weights(self.n)

    @cached_property
    def effective_weights(self) -> np.ndarray:
        """Return the rows' weights, scaled so that their information is about that of independent rows."""
        weights = self.row_weights
        return np.asarray(weights * weights.sum() / (weights @ weights))

    @cached_property
    def has_clusters(self) -> bool:
        """Say whether units have several rows, or weights."""
        return self.measured.sizes is not None or self.units_with_outcome < len(self.measured.unit)

    @property
    def units_with_outcome(self) -> int:
        return len(np.unique(self.measured.unit))

    @property
    def first_contrast(self) -> np.ndarray:
        """Return the arms' weights in the contrast of the second arm less the control."""
        return np.diff(np.eye(len(self.arms))[:2], axis=0)[0]

    @property
    def expected_sizes(self) -> np.ndarray:
        """Return each arm's mean number of units over the design."""
        return np.asarray(self.design.tickets / self.design.total @ self.design.sizes).round(9)

    @property
    def expects_unequal_arms(self) -> bool:
        """Say whether the design has unequal arms. Among arrivals, the drawn sizes also vary by chance."""
        return self.ratios_differ or are_unequal(self.expected_sizes)

    @property
    def baseline_or_covariates(self) -> list[Column]:
        """Return the columns in --adjust, or else those that the design balanced, with a value per row."""
        return self.measured.baseline or [column.take(self.measured.unit) for column in self.covariates]

    def is_complete_given(self, columns: Sequence[Column]) -> bool:
        """Say whether the design balanced nothing that an adjustment for these columns leaves."""
        stratum = self.stratum[self.measured.unit]
        if not self.is_complete or not np.ptp(stratum):
            return self.is_complete
        left = Regression(columns, len(stratum)).residuals(arbitrary_levels(stratum))
        return bool(np.abs(left).max() < 1e-7)
