"""`auto` between two arms: its own test, with what the adjusted analysis estimates."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mdesign.analysis.adjusted.registry import ADJUSTED
from mdesign.analysis.effects.effect import Effect
from mdesign.analysis.endpoints.count import Count
from mdesign.analysis.endpoints.endpoint import Endpoint
from mdesign.analysis.endpoints.numeric import Numeric
from mdesign.analysis.endpoints.ordered import Ordered
from mdesign.analysis.endpoints.time_to_event import TimeToEvent
from mdesign.analysis.endpoints.yes_no import YesNo
from mdesign.analysis.results import Estimand
from mdesign.analysis.statistics.adjusted import Adjusted


class _ShiftWithAverage(Numeric):
    def average(self) -> Endpoint:
        return ADJUSTED[Numeric](self.case, Adjusted)


class _AdjustedEstimate(Endpoint):
    """The learned test and the adjusted estimate use the same columns, and neither is moved by the other."""

    @cached_property
    def adjusted(self) -> Endpoint:
        kind = next(adjusted for plain, adjusted in ADJUSTED.items() if isinstance(self, plain))
        return kind(self.case, Adjusted)

    def effect(self, weights: np.ndarray) -> Effect:
        effect = self.adjusted.effect(weights)
        effect.exact_p_value = self.exact_p_value()
        return effect

    def estimand(self) -> Estimand:
        return self.adjusted.estimand()

    def assumes(self) -> str:
        return f"{self.adjusted.assumes()} The estimate and the interval are those of --statistic adjusted."

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        yield from self.adjusted.notes()


class _YesNo(_AdjustedEstimate, YesNo):
    pass


class _Count(_AdjustedEstimate, Count):
    pass


class _Time(_AdjustedEstimate, TimeToEvent):
    pass


class _Labels(_AdjustedEstimate, Ordered):
    pass


BESIDE_AUTO: dict[type[Endpoint], type[Endpoint]] = {
    Numeric: _ShiftWithAverage,
    YesNo: _YesNo,
    Count: _Count,
    TimeToEvent: _Time,
    Ordered: _Labels,
}
