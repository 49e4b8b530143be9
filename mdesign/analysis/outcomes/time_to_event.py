"""A time to an event, which may be censored. Its effect is a hazard ratio."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.numerics.pseudo_values import FollowUp
from mdesign.analysis.numerics.survival_curves import (
    kaplan_meier,
    median_interval,
    median_time,
    numbers_at_risk,
)
from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.results import Times
from mdesign.doubt import Doubt
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import HAZARD_RATIO


class TimeToEvent(Outcome):
    name = "time to event"
    measures = (HAZARD_RATIO,)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.events is not None and plan.at is None

    @property
    def effect_name(self) -> str:
        return "hazard ratio" if self.measured.competing is None else "cause-specific hazard ratio"

    def warnings(self) -> Iterator[Doubt]:
        if not np.any(self.measured.events):
            yield self.no_events()

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if self.measured.competing is not None:
            yield (
                "A cause-specific hazard is the rate among those who are still free of every cause. Its "
                "ratio does not say how the risks differ: for those, add --at."
            )

    def as_numbers(self) -> tuple[np.ndarray, str]:
        return follow_up(self.case).events, "whether the event was seen"

    def summary(self, arm: int) -> Times:
        return times_of(self.case, arm)


def follow_up(case: Blinded, rows: np.ndarray | slice = slice(None)) -> FollowUp:
    measured = case.measured
    assert measured.events is not None
    competing = np.zeros(len(measured.events)) if measured.competing is None else measured.competing
    return FollowUp(measured.values[rows], measured.events[rows], competing[rows], case.row_weights[rows])


def times_of(case: Case, arm: int) -> Times:
    """Return the arm's curve. With competing causes it has no median, since some never have the event."""
    rows = case.row_arm == arm
    followed = follow_up(case, rows)
    events = int(followed.events.sum())
    at_risk = numbers_at_risk(followed.times)
    if case.measured.competing is not None:
        return Times(
            events,
            None,
            (None, None),
            (followed.moments, 1 - followed.incidence),
            at_risk,
            int(followed.competing.sum()),
        )
    curve = kaplan_meier(followed.times, followed.events, followed.weights)
    unit = case.measured.unit[rows]
    ends = median_interval(followed.times, followed.events, followed.weights, unit, case.plan.two_sided_alpha)
    return Times(events, median_time(curve), ends, curve, at_risk)
