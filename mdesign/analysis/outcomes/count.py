"""A count of events over a time at risk. Its effect is a rate ratio."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.results import Rate
from mdesign.doubt import Doubt
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import RATE_RATIO


class Count(Outcome):
    name = "count"
    measures = (RATE_RATIO,)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.exposure is not None

    def warnings(self) -> Iterator[Doubt]:
        if not self.measured.values.any():
            yield self.no_events()

    def mean(self, arm: int) -> float:
        """Return the arm's rate."""
        assert self.measured.exposure is not None
        weights = self.case.row_weights * (self.case.row_arm == arm)
        return float(weights @ self.measured.values / (weights @ self.measured.exposure))

    def as_numbers(self) -> tuple[np.ndarray, str]:
        exposure = self.measured.exposure
        assert exposure is not None
        rates = np.array([self.mean(arm) for arm in range(len(self.case.arms))])
        excess = self.measured.values - rates[self.case.row_arm] * exposure
        return excess, "the counts beyond those expected" if np.ptp(exposure) else ""

    def summary(self, arm: int) -> Rate:
        assert self.measured.exposure is not None
        rows = self.case.row_arm == arm
        events = int(self.measured.values[rows].sum())
        return Rate(events, float(self.measured.exposure[rows].sum()), self.mean(arm))
