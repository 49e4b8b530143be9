"""An outcome that is 0 or 1. Its effect is a difference of risks, a risk ratio or an odds ratio."""

import numpy as np

from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.results import Risk
from mdesign.errors import InputError
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE, MEAN_RATIO, ODDS_RATIO, RISK_RATIO


class YesNo(Outcome):
    name = "yes/no"
    measures = (DIFFERENCE, RISK_RATIO, ODDS_RATIO)
    mean_name = "risk"

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.is_binary and plan.scale is not MEAN_RATIO

    @classmethod
    def check(cls, measured: Measured, plan: Plan) -> None:
        if not plan.scale.is_ratio and abs(null := plan.null) >= 1:
            option, null = ("--margin", plan.margin) if plan.margin else ("--null", null)
            points = (
                f" For {null:g} percentage points, write {option} {null / 100:g}." if abs(null) < 100 else ""
            )
            raise InputError(
                f"{option} is {null:g}, but '{measured.name}' is a yes/no outcome, whose risks differ by "
                f"less than 1.{points} For a ratio, add --measure."
            )

    @property
    def bounds(self) -> tuple[float, float]:
        return 0, 1

    @property
    def effect_name(self) -> str:
        return "risk difference" if self.plan.scale is DIFFERENCE else super().effect_name

    def spread(self) -> float | None:
        if self.plan.scale.is_ratio:
            return None
        risks = np.array([self.mean(arm) for arm in range(len(self.case.arms))])
        return float(np.sqrt(max(np.mean(risks * (1 - risks)), 0))) or 1.0

    def summary(self, arm: int) -> Risk:
        return Risk(int(self.measured.values[self.case.row_arm == arm].sum()), self.mean(arm))
