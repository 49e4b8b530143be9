"""A time to an event, up to a horizon. Its effect compares risks, or restricted mean times."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.horizon import (
    follow_up,
    has_event_by_horizon,
    horizon_contrast,
    pseudo_shares,
)
from mdesign.analysis.inference.response import Response, build_response
from mdesign.analysis.recipes.analysis import FAMILY, Endpoint
from mdesign.analysis.recipes.classical.times import times_of
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.analysis.results import Times
from mdesign.errors import InputError
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE, RISK_RATIO, RMST
from mdesign.text import figure

FEW_AT_RISK = 5
"""With fewer still followed in an arm, a curve's end and its variance are mostly chance."""


class Horizon(Endpoint):
    name = "time to a horizon"
    measures = (RMST, DIFFERENCE, RISK_RATIO)
    model = "linear"

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.events is not None and plan.at is not None

    @classmethod
    def check(cls, measured: Measured, plan: Plan) -> None:
        assert measured.events is not None
        if len(measured.values) and (last := measured.values.max()) < plan.horizon:
            raise _past_follow_up(measured.name, plan.horizon, last, "anybody")

    def __init__(self, case: Case, statistic: type[Statistic]) -> None:
        for arm in np.unique(case.row_arm):
            followed = follow_up(case, case.row_arm == arm)
            if not followed.reaches(case.plan.horizon):
                whom = f"anybody under {case.arms[arm]}"
                raise _past_follow_up(case.measured.name, case.plan.horizon, followed.moments[-1], whom)
        super().__init__(case, statistic)

    def response(self) -> Response:
        """Return the pseudo-values of all the arms together, so that no assignment changes them."""
        scale = self.plan.horizon if self.plan.scale is RMST else 1
        pooled = replace(self.measured, values=scale * pseudo_shares(self.case).round(13))
        return build_response(pooled, self.case.treated, logistic=False)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return horizon_contrast(self.pair(weights), weights, 0.0, exact_p_value)

    @property
    def estimator(self) -> str | None:
        return "regression of pseudo-values" if self.measured.baseline else None

    @property
    def effect_name(self) -> str:
        horizon = figure(self.plan.horizon, 10)
        if self.plan.scale is RMST:
            return f"difference in restricted mean time to {horizon}"
        return f"{'risk ratio' if self.plan.scale.is_ratio else 'risk difference'} at {horizon}"

    @property
    def adjustment(self) -> str:
        return f"adjusted for {', '.join(self.plan.adjust)}" if self.plan.adjust else ""

    def assumes(self) -> str:
        curves = "Kaplan-Meier" if self.measured.competing is None else "cumulative incidence"
        subject = "The interval is" if len(self.case.arms) == 2 else "The comparisons are"
        return (
            f"{self.claim} {subject} approximate, from each arm's own {curves} curve, with no need of "
            "proportional hazards. Censoring is assumed to depend neither on the arm nor on prognosis."
            + ("" if len(self.case.arms) == 2 else f" {FAMILY}")
        )

    def warnings(self) -> Iterator[str]:
        case = self.case
        horizon = self.plan.horizon
        if not has_event_by_horizon(case).any():
            yield (
                f"'{self.measured.name}' has no events by {horizon:g}, so it holds no evidence of an effect."
            )
        yield from self.statistic.warnings()
        for arm in np.unique(case.row_arm):
            followed = follow_up(case, case.row_arm == arm)
            if (left := int((followed.times >= horizon).sum())) < FEW_AT_RISK and followed.share_known(
                horizon
            ) < 1:
                yield (
                    f"Only {left} under {case.arms[arm]} are still followed at {horizon:g}, so the end of "
                    "that curve is mostly chance, and the interval may be too short. Use an earlier --at."
                )

    def mean(self, arm: int) -> float:
        rows = self.case.row_arm == arm
        share = np.average(pseudo_shares(self.case, rows), weights=self.case.row_weights[rows])
        return round(float(share), 12) * (self.plan.horizon if self.plan.scale is RMST else 1) + 0.0

    def plain_difference(self) -> float | None:
        return None if self.plan.scale.is_ratio else self.mean(1) - self.mean(0)

    def summary(self, arm: int) -> Times:
        events = int(has_event_by_horizon(self.case)[self.case.row_arm == arm].sum())
        return replace(
            times_of(self.case, arm), events=events, horizon=self.plan.horizon, mean=self.mean(arm)
        )


def _past_follow_up(name: str, horizon: float, last: float, whom: str) -> InputError:
    return InputError(
        f"--at is {horizon:g}, but the longest that {whom} was followed in '{name}' is {last:g}, so nothing "
        "is known of the time after that. Give an earlier horizon, in the outcome's own unit."
    )
