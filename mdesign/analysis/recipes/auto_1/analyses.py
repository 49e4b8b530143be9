"""`auto` between two arms: its own test, with what the adjusted analysis estimates."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.recipes.adjusted_1.registry import ADJUSTED
from mdesign.analysis.recipes.adjusted_1.statistic import Adjusted
from mdesign.analysis.recipes.analysis import Endpoint
from mdesign.analysis.recipes.classical.counts import Count
from mdesign.analysis.recipes.classical.labels import Ordered
from mdesign.analysis.recipes.classical.numbers import Numeric
from mdesign.analysis.recipes.classical.risks import YesNo
from mdesign.analysis.recipes.classical.times import TimeToEvent
from mdesign.analysis.results import Estimand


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
