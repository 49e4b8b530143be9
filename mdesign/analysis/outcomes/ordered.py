"""An outcome that is one of several ordered labels. Its effect is the chance of a higher label."""

import numpy as np

from mdesign.analysis.numerics.ranks import midranks, win_chance
from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.results import Labels
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import WIN_PROBABILITY


class Ordered(Outcome):
    name = "ordered"
    measures = (WIN_PROBABILITY,)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.levels is not None

    @property
    def bounds(self) -> tuple[float, float]:
        return 0, len(self.plan.levels) - 1

    def crude(self, values: np.ndarray, treated: np.ndarray, weights: np.ndarray) -> float:
        return win_chance(values, treated, weights)

    def as_numbers(self) -> tuple[np.ndarray, str]:
        return midranks(self.measured.values, 0), "the labels' ranks"

    def summary(self, arm: int) -> Labels:
        labels = self.measured.levels or ()
        counts = np.bincount(
            self.measured.values[self.case.row_arm == arm].astype(int), minlength=len(labels)
        )
        return Labels(tuple(zip(labels, counts.tolist(), strict=True)))
