"""All that an analysis of one outcome is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.numerics.regression import Regression
from mdesign.errors import InputError, listing
from mdesign.model.measured import Absences, Measured
from mdesign.model.units import Column
from mdesign.options.analysis import Plan
from mdesign.work import Work

Function = Callable[[Any, Any], float]
UNEQUAL = 1.1
"""Arms are unequal if their sizes are in a larger ratio than this, and differ by more than one unit."""


def _are_unequal(sizes: np.ndarray) -> bool:
    return bool(sizes.max() > max(UNEQUAL * sizes.min(), sizes.min() + 1))


@dataclass(frozen=True, eq=False)
class Case:
    trial: Trial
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
    planned_subgroups: Sequence[str] = ()
    departures: Mapping[int, str] = field(default_factory=dict)
    """Why units left the trial, where an amendment says."""

    @property
    def n(self) -> int:
        return self.trial.distribution.n

    @property
    def treated(self) -> np.ndarray:
        """Return, for each unit, whether it is outside the control arm."""
        return self.trial.observed > 0

    @cached_property
    def row_arm(self) -> np.ndarray:
        return self.trial.observed[self.measured.unit]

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
        return self.measured.sizes is not None or len(np.unique(self.measured.unit)) < len(self.measured.unit)

    @property
    def units_with_outcome(self) -> int:
        return len(np.unique(self.measured.unit))

    @property
    def sizes(self) -> np.ndarray:
        """Return the number of units in each arm, as randomized."""
        return np.bincount(self.trial.observed)

    @property
    def first_contrast(self) -> np.ndarray:
        """Return the arms' weights in the contrast of the second arm less the control."""
        return np.diff(np.eye(len(self.arms))[:2], axis=0)[0]

    @property
    def has_unequal_arms(self) -> bool:
        return self.ratios_differ or _are_unequal(self.sizes)

    @property
    def expected_sizes(self) -> np.ndarray:
        """Return each arm's mean number of units over the design."""
        design = self.trial.distribution
        return np.asarray(design.tickets / design.total @ design.sizes).round(9)

    @property
    def expects_unequal_arms(self) -> bool:
        """Say whether the design has unequal arms. Among arrivals, the drawn sizes also vary by chance."""
        return self.ratios_differ or _are_unequal(self.expected_sizes)

    @property
    def absences(self) -> Absences:
        return self.measured.absences or Absences(np.ones(self.n, bool), np.zeros(self.n, int))

    @property
    def baseline_or_covariates(self) -> list[Column]:
        """Return the columns in --adjust, or else those that the design balanced, with a value per row."""
        return self.measured.baseline or [column.take(self.measured.unit) for column in self.covariates]

    def is_complete_given(self, columns: Sequence[Column]) -> bool:
        """Say whether the design balanced nothing that an adjustment for these columns leaves."""
        stratum = self.stratum[self.measured.unit]
        if not self.is_complete or not np.ptp(stratum):
            return self.is_complete
        # Columns that can fit these arbitrary levels can fit any.
        levels = np.sin(np.square(stratum + 1.0))
        return bool(np.abs(Regression(columns, len(stratum)).residuals(levels)).max() < 1e-7)

    def with_measured(self, **changes: Any) -> "Case":
        """Return the same trial, with these changes to its outcome."""
        return replace(self, measured=replace(self.measured, **changes))

    def among(self, rows: np.ndarray) -> "Case":
        """Return the same trial, with only these rows measured."""
        return self if rows.all() else replace(self, measured=self.measured.take(rows))

    def of_pair(self, weights: np.ndarray) -> "Case":
        """Return the same trial, with only the rows of the arms that this contrast weighs."""
        return self.among(weights[self.row_arm] != 0)

    def not_estimable(self) -> InputError:
        if not self.plan.adjust:
            return InputError(
                "No arm has two units with an outcome, so no comparison has a standard error. Add outcomes."
            )
        return InputError(
            f"The columns in --adjust ({listing(self.plan.adjust)}) tell the arms apart completely, so no "
            "effect can be estimated. Adjust for fewer columns, and only for ones measured before the draw."
        )
