"""One contrast among the arms: its estimate, its test of any null, and the interval that inverts the test."""

from abc import ABC, abstractmethod

from mdesign.inference.interval import Interval
from mdesign.inference.statistics.statistic import Statistic


class Effect(ABC):
    """Estimates, nulls and ends are on the scale that the user sees: a difference, or a ratio."""

    estimate: float | None
    is_exact = False

    @abstractmethod
    def p_value(self, null: float) -> float: ...

    @abstractmethod
    def interval(self, alpha: float) -> Interval | None:
        """None where no interval can be given."""


class ConstantEffect(Effect):
    """Of two arms, where the treatment adds the same to every unit's outcome."""

    estimate: float

    def __init__(self, statistic: Statistic, gives_interval: bool = True) -> None:
        if (estimate := statistic.estimate()) is None:
            raise statistic.case.not_estimable()
        self.statistic, self.estimate = statistic, estimate
        self.gives_interval = gives_interval and statistic.gives_interval

    def p_value(self, null: float) -> float:
        return self.statistic.trial.p_value(self.statistic.scores_at(null))

    def interval(self, alpha: float) -> Interval | None:
        return self.statistic.interval(self.estimate, alpha) if self.gives_interval else None
