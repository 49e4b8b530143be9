"""Statistics for any difference among several arms, for every assignment of a design at once."""

import numpy as np

from mdesign.inference.response import Response
from mdesign.inference.statistics import Scores, midranks
from mdesign.model import bits
from mdesign.model.distribution import Distribution


def arm_sums(distribution: Distribution, columns: np.ndarray, rows: slice = slice(None)) -> np.ndarray:
    """(assignments, arms, columns)."""
    total = columns.sum(axis=0)
    others = [
        (total + bits.project(distribution.members(arm)[rows], columns)) / 2
        for arm in range(1, distribution.arms)
    ]
    return np.stack([total - sum(others), *others], axis=1)


def evaluate_omnibus(statistic: str, distribution: Distribution, response: Response, effect: float) -> Scores:
    """The spread of the arms' means, which orders assignments as F does, or of their mean ranks, as Kruskal
    and Wallis's H does. For welch, each mean counts by its own precision.
    """
    values, tolerance = response.under(np.array([effect]))[:, 0], response.tolerance(np.array([effect]))
    if statistic == "rank":
        values[response.present], tolerance = (
            midranks(values[response.present], 4 * tolerance[0]),
            np.array([1e-9]),
        )
    powers = response.weights[:, None] * values[:, None] ** np.arange(3)
    sizes, sums, squares = arm_sums(distribution, powers).transpose(2, 0, 1)
    filled = sizes > 1e-9 * response.weights.max()
    means, weights = (
        sums / np.where(filled, sizes, np.inf),
        np.where(filled, sizes, 0) / response.weights.sum(),
    )
    if statistic == "welch":
        within = np.maximum(squares - sums * means, 0) / np.maximum(sizes - 1, 1)
        # An arm with no variance of its own would have all the weight, so each has a sliver of the whole.
        weights = np.where(filled, sizes, 0) / (
            within + 1e-6 * powers[:, 2].mean() + (1e3 * tolerance[0]) ** 2 + 1e-200
        )
    centre = (weights * means).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    spread = np.sqrt((weights * np.square(means - centre)).sum(axis=1, keepdims=True))
    return Scores(spread, 1e-7 * (1 + spread.max(axis=0)) if statistic == "welch" else 4 * tolerance)
