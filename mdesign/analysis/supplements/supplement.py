"""What every supplementary analysis declares."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from mdesign.analysis.main_test import Contrast, MainTest
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.results import Messages


class Finding(NamedTuple):
    """What a supplement finds for one comparison of one outcome."""

    result: Any
    messages: Messages = Messages()


class Supplement(ABC):
    option: ClassVar[str]
    """The key of the plan that asks for it."""
    field: ClassVar[str]
    """The field of a comparison that holds its finding."""

    @abstractmethod
    def findings(self, tests: Sequence[MainTest]) -> list[list[Finding]]:
        """Return, for each outcome, a finding for each of its comparisons."""


class OfTwoSides(Supplement):
    """A supplement that takes each comparison by itself, and needs a treated side and a control side."""

    @abstractmethod
    def finding(self, analysis: Analysis, contrast: Contrast) -> Finding: ...

    def findings(self, tests: Sequence[MainTest]) -> list[list[Finding]]:
        return [
            [
                self.finding(test.analysis, each) if each.asked.has_two_sides else self._unserved(each)
                for each in test.contrasts
            ]
            for test in tests
        ]

    def _unserved(self, contrast: Contrast) -> Finding:
        note = (
            f"--{self.option} gives nothing for '{contrast.asked.name}', which is not one average of arms "
            "less another. For the pairs, add --comparisons all."
        )
        return Finding(None, Messages((note,)))
