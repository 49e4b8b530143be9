"""All that an analysis of one outcome is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from mdesign.analysis.inference.blinded import Blinded, are_unequal
from mdesign.analysis.inference.response import Response, build_response
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.numerics.likelihoods import FIT_NOISE
from mdesign.analysis.support.request import Request
from mdesign.errors import InputError, listing
from mdesign.model.measured import Absences


@dataclass(frozen=True, eq=False, kw_only=True)
class Case(Blinded):
    drawn: int
    """The design's row that was drawn."""
    planned_subgroups: Sequence[str] = ()
    departures: Mapping[int, str] = field(default_factory=dict)
    """Why units left the trial, where an amendment says."""
    unblinded: frozenset[int] = frozenset()

    @cached_property
    def blinded(self) -> Blinded:
        return Blinded(**{each.name: getattr(self, each.name) for each in fields(Blinded)})

    @cached_property
    def trial(self) -> Trial:
        return Trial(self.design, self.drawn, self.plan.alternative)

    @property
    def treated(self) -> np.ndarray:
        """Return, for each unit, whether it is outside the control arm."""
        return self.trial.observed > 0

    @cached_property
    def row_arm(self) -> np.ndarray:
        return self.trial.observed[self.measured.unit]

    @property
    def sizes(self) -> np.ndarray:
        """Return the number of units in each arm, as randomized."""
        return np.bincount(self.trial.observed)

    @property
    def has_unequal_arms(self) -> bool:
        return self.ratios_differ or are_unequal(self.sizes)

    @property
    def request(self) -> Request:
        return Request(
            self.plan, len(self.arms), has_clusters=self.has_cluster_design, has_function=bool(self.function)
        )

    @property
    def absences(self) -> Absences:
        return self.measured.absences or Absences(np.ones(self.n, bool), np.zeros(self.n, int))

    def unadjusted_response(self) -> Response:
        return build_response(replace(self.measured, baseline=[]), self.treated, logistic=False)

    def residual_response(self, residuals: np.ndarray) -> Response:
        """Return the response that has the rows' residuals from a model that was fitted by iteration."""
        return Response.of_rows(self.measured, self.n, residuals, 1.0 * (self.row_arm > 0), FIT_NOISE)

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
