"""How far several arms' means lie apart, for every assignment of a design at once."""

import numpy as np

from mdesign.analysis.inference.sums import arm_sums
from mdesign.model.distribution import Distribution


class ArmMeans:
    """The arms' sizes, means and variances under every assignment, each as (assignments, arms).

    An arm that missing outcomes leave empty has size 0.
    """

    def __init__(self, distribution: Distribution, values: np.ndarray, weights: np.ndarray) -> None:
        powers = weights[:, None] * values[:, None] ** np.arange(3)
        sizes, sums, squares = arm_sums(distribution, powers).transpose(2, 0, 1)
        filled = sizes > 1e-9 * weights.max()
        self.sizes = np.where(filled, sizes, 0)
        self.means = sums / np.where(filled, sizes, np.inf)
        self.variances = np.maximum(squares - sums * self.means, 0) / np.maximum(sizes - 1, 1)
        self.shares = self.sizes / weights.sum()

    def spread(self, weights: np.ndarray) -> np.ndarray:
        """Return the root of the means' weighted sum of squares about their centre, as (assignments, 1)."""
        centre = (weights * self.means).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        return np.sqrt((weights * np.square(self.means - centre)).sum(axis=1, keepdims=True))
