"""What every type of outcome declares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.results import Arm, Summary
from mdesign.analysis.wording.names import Wording
from mdesign.doubt import Doubt
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE, Measure
from mdesign.text import phrase


class Outcome(ABC):
    """One outcome of a trial, as its type sees it."""

    name: ClassVar[str]
    measures: ClassVar[tuple[Measure, ...]]
    """The measures that its effect can take."""
    mean_name: ClassVar[str | None] = None
    """What an arm's mean is called, where the effect compares such means."""
    adds_a_constant: ClassVar[bool] = False
    """Whether any effect could be the same for every unit, and so be taken out of the outcomes."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.measured = case.measured
        self.plan = case.plan

    @classmethod
    @abstractmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool: ...

    @classmethod  # noqa: B027
    def check(cls, measured: Measured, plan: Plan) -> None:
        """Raise if the plan does not suit this outcome. The arms may not be known."""

    @property
    def has_sharp_null(self) -> bool:
        """Say whether the plan's null fixes what each unit's outcome would have been in every arm."""
        return self.adds_a_constant or self.plan.tests_no_effect

    @property
    def is_exact(self) -> bool:
        return self.has_sharp_null and not self.measured.has_gaps

    @property
    def claim(self) -> str:
        """Return a sentence on whether the outcome's p-value is exact."""
        subject = "The p-value" if len(self.case.arms) == 2 else "The global p-value"
        if self.is_exact:
            return f"{subject} is exact."
        if self.has_sharp_null:
            measured = self.measured
            reasons = phrase(
                "who is in the subset" if measured.outside else "",
                "whose outcome is missing" if measured.lost_ids or measured.dropped_rows else "",
                by=", or ",
            )
            return f"{subject} holds only if the arm does not affect {reasons}."
        return f"{subject} of this null is approximate."

    @property
    def bounds(self) -> tuple[float, float] | None:
        """Return the least and the greatest outcome that there could be, if it has such limits."""
        return None

    def crude(self, values: np.ndarray, treated: np.ndarray, weights: np.ndarray) -> float:
        """Return the unadjusted effect between two arms of rows like these."""
        first, second = (float(np.average(values, weights=weights * side)) for side in (~treated, treated))
        return self.plan.scale.between(first, second)

    @property
    def effect_name(self) -> str:
        return self.plan.scale.words

    def warnings(self) -> Iterator[Doubt]:
        if not np.ptp(self.measured.values):
            yield Doubt(
                "constant-outcome",
                f"'{self.measured.name}' is constant, so it holds no evidence of an effect.",
                [self.measured.name],
            )

    def no_events(self, by_when: str = "") -> Doubt:
        name = self.measured.name
        return Doubt(
            "no-events", f"'{name}' has no events{by_when}, so it holds no evidence of an effect.", [name]
        )

    def notes(self) -> Iterator[str]:
        if (derived := self.measured.is_derived) is not None:
            shares = (
                f"{derived[self.case.row_arm == k].mean():.1%} under {Wording(self.plan).arm(arm)}"
                for k, arm in enumerate(self.case.arms)
            )
            yield f"By DTYPE, '{self.measured.name}' was imputed or derived for {', '.join(shares)}."

    def mean(self, arm: int) -> float:
        """Return the arm's mean outcome, with rows counting as they do in the test."""
        rows = self.case.row_arm == arm
        values = self.measured.values[rows]
        mean = float(np.average(values, weights=self.case.row_weights[rows]))
        return mean if abs(mean) > 1e-14 * np.abs(values).max() else 0.0

    def as_numbers(self) -> tuple[np.ndarray, str]:
        """Return a number for each row, and words for it unless it is the outcome itself."""
        return self.measured.values, ""

    def plain_difference(self) -> float | None:
        """Return the unadjusted difference between two arms, where the effect is a difference."""
        return self.mean(1) - self.mean(0) if self.plan.scale is DIFFERENCE else None

    def spread(self) -> float | None:
        """Return the standard deviation within the arms, where the effect is in the outcome's own unit."""
        return None

    @abstractmethod
    def summary(self, arm: int) -> Summary: ...

    def described(self, arm: int) -> Arm:
        rows = self.case.row_arm == arm
        inside = self.case.trial.observed == arm
        absences = self.case.absences
        chosen = inside & absences.is_in_subset
        units = len(np.unique(self.measured.unit[rows]))
        return Arm(
            name=self.case.arms[arm],
            randomized=int(inside.sum()),
            outside_subset=int((inside & ~chosen).sum()),
            missing=int(chosen.sum()) - units,
            missing_rows=int(absences.rows[inside].sum()),
            units=units,
            rows=int(rows.sum()),
            summary=self.summary(arm),
            joined=0 if absences.joined is None else int(absences.joined[inside].sum()),
        )
