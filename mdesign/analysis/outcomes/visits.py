"""A number that is measured at several visits. Its effect is a difference in means at one of them."""

from collections.abc import Iterator

import numpy as np

from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.results import AtVisit, VisitSummary
from mdesign.doubt import Doubt
from mdesign.model.measured import Course, Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE

FEW_SEEN = 10


class Visits(Outcome):
    name = "visits"
    measures = (DIFFERENCE,)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.course is not None

    @property
    def course(self) -> Course:
        assert self.measured.course
        return self.measured.course

    @property
    def has_sharp_null(self) -> bool:
        """Return False: no effect at one visit says nothing of the others, which the estimate also uses."""
        return False

    @property
    def effect_name(self) -> str:
        return f"difference in means at {self.course.main_named}"

    def warnings(self) -> Iterator[Doubt]:
        is_seen = ~np.isnan(self.course.values[:, self.course.main])
        fewest = np.bincount(self.case.row_arm[is_seen], minlength=len(self.case.arms)).min()
        if fewest < FEW_SEEN:
            yield Doubt(
                "few-at-visit",
                f"An arm has only {fewest} values of '{self.measured.name}' at {self.course.main_named}, "
                "so the mixed model's p-value may be too small, and its interval too short.",
                [self.measured.name],
            )

    def mean(self, arm: int) -> float:
        return self.summary(arm).mean

    def spread(self) -> float:
        return float(np.nanstd(self.course.values[:, self.course.main])) or 1.0

    def summary(self, arm: int) -> VisitSummary:
        visits = []
        for visit, values in enumerate(self.course.values[self.case.row_arm == arm].T):
            seen = values[~np.isnan(values)]
            label = self.course.visits[visit]
            visits.append(AtVisit(label, len(seen), float(seen.mean()), float(seen.std(ddof=1))))
        main = visits[self.course.main]
        return VisitSummary(main.mean, main.sd, main.seen, tuple(visits))
