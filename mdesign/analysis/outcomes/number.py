"""An outcome that is any number. Its effect is a difference in means."""

from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.results import Numbers
from mdesign.doubt import Doubt
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE, Measure

MOSTLY = 0.8
"""An outcome is mostly one value above this share."""
FEW_APART = 20
"""Such an outcome gets a warning if an arm expects fewer rows with another value."""


def mostly_one_value(case: Case) -> Iterator[Doubt]:
    """Yield a warning if too few rows differ from the rest for a constant effect to make sense."""
    levels, counts = np.unique(case.measured.values, return_counts=True)
    sizes = case.sizes[np.unique(case.row_arm)]
    others = counts.sum() - counts.max()
    if 0 < others * sizes.min() / sizes.sum() < FEW_APART and counts.max() > MOSTLY * counts.sum():
        yield Doubt(
            "mostly-one-value",
            f"'{case.measured.name}' is {levels[counts.argmax()]:g} in all but {others} rows, so its "
            "effect cannot be the same for each, and the interval may be far too short. Analyse whether "
            "it is that value, as a yes/no outcome.",
            [case.measured.name],
        )


class Number(Outcome):
    name = "numeric"
    measures: ClassVar[tuple[Measure, ...]] = (DIFFERENCE,)
    mean_name = "mean"
    adds_a_constant = True

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.is_number and not plan.scale.is_ratio

    @property
    def effect_name(self) -> str:
        return "difference in means"

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        against_control = np.eye(len(self.case.arms))[1:] - np.eye(len(self.case.arms))[0]
        thin = (text for weights in against_control for text in mostly_one_value(self.case.of_pair(weights)))
        yield from islice(thin, 1)

    def spread(self) -> float:
        variances = [(self.summary(arm).sd or 0) ** 2 for arm in range(len(self.case.arms))]
        return float(np.sqrt(np.mean(variances))) or 1.0

    def summary(self, arm: int) -> Numbers:
        values = self.measured.values[self.case.row_arm == arm]
        return Numbers(self.mean(arm), float((values - values[0]).std(ddof=1)) if len(values) > 1 else None)
