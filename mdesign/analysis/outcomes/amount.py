"""A number that is never negative, such as sales. Its effect is a ratio of means."""

from mdesign.analysis.outcomes.number import Number
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import MEAN_RATIO


class Amount(Number):
    name = "amount"
    measures = (MEAN_RATIO,)
    adds_a_constant = False

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return plan.scale is MEAN_RATIO

    @property
    def has_sharp_null(self) -> bool:
        """Any ratio could be the same for every unit, and so be divided out of the outcomes."""
        return True

    @property
    def effect_name(self) -> str:
        return MEAN_RATIO.words
