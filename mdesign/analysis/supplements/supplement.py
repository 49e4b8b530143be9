"""What every supplementary analysis declares."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from mdesign.analysis.main_test import MainTest
from mdesign.analysis.results import Messages


class Finding(NamedTuple):
    """What a supplement finds for one outcome."""

    result: Any
    messages: Messages = Messages()


class Supplement(ABC):
    option: ClassVar[str]
    """The key of the plan that asks for it."""
    field: ClassVar[str]
    """The field of an outcome's result that holds its finding."""

    @abstractmethod
    def findings(self, tests: Sequence[MainTest]) -> list[Finding]:
        """Return a finding for each outcome."""
