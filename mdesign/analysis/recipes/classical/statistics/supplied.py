"""A statistic that the caller supplies as a function."""

import math
from collections.abc import Iterator

import numpy as np

from mdesign.analysis.inference.case import Function
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.errors import InputError


def name_of(function: Function) -> str:
    return f"function {getattr(function, '__name__', type(function).__name__)}"


class Supplied(Statistic):
    name = "a function"
    gives_interval = False

    def scores(self, effects: np.ndarray) -> Scores:
        return self.global_scores(float(effects[0]))

    def global_scores(self, effect: float) -> Scores:
        """Return the function's value under every assignment.

        It sees the outcomes of the units that have one, less the tested effect; after adjustment, their
        residuals.
        """
        case = self.case
        distribution = self.trial.distribution
        present = self.response.present
        function = case.function
        measured = case.measured
        assert function is not None
        plain = measured.unit_means(measured.values, case.n) - effect * case.treated
        outcomes = (self.response.under(np.array([effect]))[:, 0] if measured.baseline else plain)[present]
        kind = bool if distribution.arms == 2 else int
        values = np.empty(len(distribution.rows))
        for row in range(len(values)):
            value = function(outcomes.copy(), distribution.labels(row)[present].astype(kind))
            if not isinstance(value, int | float | np.number | np.bool_) or not math.isfinite(value):
                raise InputError(
                    f"The statistic ({name_of(function)}) gave {value!r:.60} for the design's assignment "
                    f"{row}. It must give one finite number for every assignment."
                )
            values[row] = value
        return Scores(values[:, None], np.array([1e-10 * np.quantile(np.abs(values), 0.9)]))

    def notes(self) -> Iterator[str]:
        if len(self.case.arms) == 2:
            yield (
                "With a function as the statistic, the estimate is the difference in means, and no "
                "interval is given. To test another effect, set null."
            )
