"""What every type of outcome declares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from mdesign.inference.case import Case
from mdesign.inference.effect import Effect
from mdesign.inference.response import Response
from mdesign.inference.results import ArmResult
from mdesign.inference.scores import Scores
from mdesign.inference.statistics.statistic import Statistic
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan

OTHER_ARMS = "a comparison among more must take out the other arms' effects, as constant differences"
"""Why some analyses serve only two arms."""


class Endpoint(ABC):
    """One outcome of a trial, of this type, with the statistic that tests it."""

    name: ClassVar[str]
    measures: ClassVar[tuple[str, ...]]
    """The scales of its estimate, as `Plan.scale` names them."""

    def __init__(self, case: Case, statistic: type[Statistic]) -> None:
        self.case, self.measured, self.plan = case, case.measured, case.plan
        self.statistic = statistic(case, self.response())

    @classmethod
    @abstractmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool: ...

    @classmethod
    def refusals(cls, plan: Plan, arms: int, statistic: type[Statistic]) -> Iterator[str]:
        """The reasons against a plan that asks for this type. No outcome has been read yet."""
        yield from ()

    @abstractmethod
    def response(self) -> Response:
        """One number for each unit, found without the arms."""

    def scores(self) -> Scores:
        """The statistic under every assignment, at the plan's null."""
        return self.statistic.scores_at(self.plan.null)

    @property
    def is_exact(self) -> bool:
        """Whether the plan's null says what each unit's outcome would have been in every arm."""
        return self.plan.is_exact

    @property
    def compares(self) -> bool:
        """Whether it estimates contrasts among these arms."""
        return True

    @abstractmethod
    def effect(self, weights: np.ndarray) -> Effect:
        """The contrast with these weights for the arms."""

    @abstractmethod
    def assumes(self) -> str:
        """In whole sentences."""

    @property
    def claim(self) -> str:
        """What may be said of the p-value."""
        if self.is_exact:
            return "The p-value is exact."
        return "The p-value of this null rests on the model, and is not exact."

    def rests_on(self, model: str) -> str:
        """The sentence on an interval that needs this model."""
        same = ", the same at all values of the adjusting columns" if self.plan.adjust else ""
        return f"The interval is approximate: it assumes {model}{same}."

    def cautions(self) -> Iterator[str]:
        if not np.ptp(self.measured.values):
            yield f"'{self.measured.name}' is constant, so it holds no evidence of an effect."

    def described(self, arm: int) -> ArmResult:
        """Rows count as they do in the test."""
        rows = self.case.row_arm == arm
        return ArmResult(
            arm=self.case.arms[arm],
            units=len(np.unique(self.measured.unit[rows])),
            rows=int(rows.sum()),
            mean=float(np.average(self.measured.values[rows], weights=self.case.row_weights[rows])),
            sd=None,
            events=None,
            median_time=None,
        )
