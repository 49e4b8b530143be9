"""What every supplementary analysis declares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

from mdesign.analysis.main_test import MainTest
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.analysis.results import Messages
from mdesign.options.analysis import Plan


class Finding(NamedTuple):
    """What a supplement finds for one outcome."""

    result: Any
    messages: Messages = Messages()


class Supplement(ABC):
    option: ClassVar[str]
    """The key of the plan that asks for it."""
    field: ClassVar[str]
    """The field of an outcome's result that holds its finding."""
    with_several_arms: ClassVar[str]
    """The advice that is given when it is refused for more than two arms."""

    def refusals(self, plan: Plan, arms: int, statistic: type[Statistic]) -> Iterator[str]:
        if arms > 2:
            yield f"--{self.option} serves two arms. {self.with_several_arms}"
        if not statistic.gives_interval or (plan.model == "logistic" and not plan.measure):
            yield (
                f"--{self.option} needs intervals, which this analysis does not give. Use a named "
                "--statistic, and with logistic adjustment add --measure."
            )

    @abstractmethod
    def findings(self, tests: Sequence[MainTest]) -> list[Finding]:
        """Return a finding for each outcome."""
