"""One contrast among the arms: its estimate, its test of any null, and the interval that inverts the test."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from mdesign.analysis.inference.interval import Interval


class Effect(ABC):
    """A contrast. Its estimate, nulls and ends are on the scale that the user sees: a difference or ratio."""

    estimate: float | None
    exact_p_value: float | None = None
    """The p-value of no effect, where it comes from another test than the one that the interval inverts."""

    @abstractmethod
    def p_value(self, null: float) -> float: ...

    @abstractmethod
    def standard_error(self) -> float | None:
        """Return the standard error of the estimate or, for a ratio, of its logarithm."""

    def statistic(self, null: float) -> float | None:
        """Return the value of the large-sample statistic, if the p-value comes from one."""
        return None

    @abstractmethod
    def interval(self, alpha: float) -> Interval | None:
        """Return the confidence interval, or None where none can be given."""

    def notes(self) -> Iterator[str]:
        yield from ()
