"""A time to an event, up to a horizon. Its effect compares risks, or restricted mean times."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.outcomes.time_to_event import follow_up, times_of
from mdesign.analysis.results import Times
from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE, RISK_RATIO, RMST
from mdesign.text import figure

FEW_AT_RISK = 5
"""With fewer still followed in an arm, a curve's end and its variance are mostly chance."""


class Horizon(Outcome):
    name = "time to a horizon"
    measures = (RMST, DIFFERENCE, RISK_RATIO)

    def __init__(self, case: Case) -> None:
        for arm in np.unique(case.row_arm):
            followed = follow_up(case, case.row_arm == arm)
            if not followed.reaches(case.plan.horizon):
                whom = f"anybody under {case.arms[arm]}"
                raise _past_follow_up(case.measured.name, case.plan.horizon, followed.moments[-1], whom)
        super().__init__(case)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.events is not None and plan.at is not None

    @classmethod
    def check(cls, measured: Measured, plan: Plan) -> None:
        if len(measured.values) and (last := measured.values.max()) < plan.horizon:
            raise _past_follow_up(measured.name, plan.horizon, last, "anybody")

    @property
    def effect_name(self) -> str:
        horizon = figure(self.plan.horizon, 10)
        if self.plan.scale is RMST:
            return f"difference in restricted mean time to {horizon}"
        return f"{'risk ratio' if self.plan.scale.is_ratio else 'risk difference'} at {horizon}"

    def warnings(self) -> Iterator[Doubt]:
        case = self.case
        horizon = self.plan.horizon
        if not has_event_by_horizon(case).any():
            yield self.no_events(f" by {horizon:g}")
        for arm in np.unique(case.row_arm):
            followed = follow_up(case, case.row_arm == arm)
            left = int((followed.times >= horizon).sum())
            if left < FEW_AT_RISK and followed.share_known(horizon) < 1:
                yield Doubt(
                    "few-at-horizon",
                    f"Only {left} under {case.arms[arm]} are still followed at {horizon:g}, so the end "
                    "of that curve is mostly chance, and the interval may be too short. Use an earlier "
                    "--at.",
                    [self.measured.name],
                )

    def mean(self, arm: int) -> float:
        rows = self.case.row_arm == arm
        share = np.average(pseudo_shares(self.case, rows), weights=self.case.row_weights[rows])
        return round(float(share), 12) * (self.plan.horizon if self.plan.scale is RMST else 1) + 0.0

    def plain_difference(self) -> float | None:
        return None if self.plan.scale.is_ratio else self.mean(1) - self.mean(0)

    def as_numbers(self) -> tuple[np.ndarray, str]:
        return 1.0 * has_event_by_horizon(self.case), "whether the event was seen by then"

    def summary(self, arm: int) -> Times:
        events = int(has_event_by_horizon(self.case)[self.case.row_arm == arm].sum())
        return replace(
            times_of(self.case, arm), events=events, horizon=self.plan.horizon, mean=self.mean(arm)
        )


def pseudo_shares(case: Blinded, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Return these rows' pseudo-values of the risk, or of the mean time as a share of the horizon."""
    horizon = case.plan.horizon
    followed = follow_up(case, rows)
    return followed.mean_times(horizon) / horizon if case.plan.scale is RMST else followed.risks(horizon)


def has_event_by_horizon(case: Case) -> np.ndarray:
    return np.asarray((follow_up(case).events > 0) & (case.measured.values <= case.plan.horizon))


def _past_follow_up(name: str, horizon: float, last: float, whom: str) -> InputError:
    return InputError(
        f"--at is {horizon:g}, but the longest that {whom} was followed in '{name}' is {last:g}, so nothing "
        "is known of the time after that. Give an earlier horizon, in the outcome's own unit."
    )
