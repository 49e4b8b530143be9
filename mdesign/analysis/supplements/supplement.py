"""What every supplementary analysis declares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from mdesign.analysis.endpoints.endpoint import Endpoint
from mdesign.analysis.statistics.statistic import Statistic
from mdesign.options.analysis import Plan
from mdesign.study.outcome_records import OutcomeResult

Analysed = Sequence[tuple[Endpoint, OutcomeResult]]


class Supplement(ABC):
    option: ClassVar[str]
    """The key of the plan that asks for it."""
    with_several_arms: ClassVar[str]
    """What serves in its place."""

    def refusals(self, plan: Plan, arms: int, statistic: type[Statistic]) -> Iterator[str]:
        if arms > 2:
            yield f"--{self.option} serves two arms. {self.with_several_arms}"
        if not statistic.gives_interval or (plan.model == "logistic" and not plan.measure):
            yield (
                f"--{self.option} needs intervals, which this analysis does not give. Use a named "
                "--statistic, and with logistic adjustment add --measure."
            )

    @abstractmethod
    def add_to(self, analysed: Analysed) -> None:
        """Fill in its own fields of each outcome's result."""
