"""A statistic that the caller supplies as a function."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mdesign.errors import InputError
from mdesign.inference.fisher import Trial
from mdesign.inference.response import Response
from mdesign.inference.statistics import Scores
from mdesign.model.measured import Measured

Function = Callable[[Any, Any], float]


def name_of(function: Function) -> str:
    return f"function {getattr(function, '__name__', type(function).__name__)}"


def supplied_scores(
    function: Function, trial: Trial, measured: Measured, response: Response, effect: float
) -> Scores:
    """It sees the units with an outcome, less the tested effect; after adjustment, their residuals."""
    distribution, present = trial.distribution, response.present
    plain = measured.unit_means(measured.values, distribution.n) - effect * (trial.observed > 0)
    outcomes = (response.under(np.array([effect]))[:, 0] if measured.baseline else plain)[present]
    kind = bool if distribution.arms == 2 else int
    values = np.empty(len(distribution.rows))
    for row in range(len(values)):
        value = function(outcomes.copy(), distribution.labels(row)[present].astype(kind))
        if not isinstance(value, int | float | np.number | np.bool_) or not math.isfinite(value):
            raise InputError(
                f"The statistic ({name_of(function)}) gave {value!r:.60} for the design's assignment {row}. "
                "It must give one finite number for every assignment."
            )
        values[row] = value
    return Scores(values[:, None], np.array([1e-10 * np.quantile(np.abs(values), 0.9)]))
