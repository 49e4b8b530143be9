"""A statistic that the caller supplies as a function."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.blinded import Function
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.errors import InputError


def name_of(function: Function) -> str:
    return f"function {getattr(function, '__name__', type(function).__name__)}"


class FunctionScorer(Scorer):
    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        return self.of_several_arms(outcomes)

    def of_several_arms(self, outcomes: UnderNull) -> Scores:
        """Return the function's value under every assignment. It sees the units that have an outcome."""
        distribution = self.design
        present = self.present
        function = self.blinded.function
        assert function is not None
        kind = bool if distribution.arms == 2 else int
        values = np.empty(len(distribution.rows))
        for row in range(len(values)):
            value = function(outcomes.columns[present, 0], distribution.labels(row)[present].astype(kind))
            if not isinstance(value, int | float | np.number | np.bool_) or not math.isfinite(value):
                raise InputError(
                    f"The statistic ({name_of(function)}) gave {value!r:.60} for the design's assignment "
                    f"{row}. It must give one finite number for every assignment."
                )
            values[row] = value
        return Scores(values[:, None], np.array([1e-10 * np.quantile(np.abs(values), 0.9)]))


class Supplied(Statistic):
    name = "a function"
    scorer_type = FunctionScorer
    gives_interval = False

    def under_null(self, effects: np.ndarray) -> UnderNull:
        """Return the outcomes less the tested effect, uncentred; or after adjustment, their residuals."""
        case = self.case
        outcomes = super().under_null(effects)
        if case.measured.baseline:
            return outcomes
        means = case.measured.unit_means(case.measured.values, case.n)
        return replace(outcomes, columns=means[:, None] - case.treated[:, None] * effects)

    def notes(self) -> Iterator[str]:
        if len(self.case.arms) == 2:
            yield (
                "With a function as the statistic, the estimate is the difference in means, and no "
                "interval is given. To test another effect, set null."
            )
