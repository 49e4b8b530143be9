"""The intraclass correlation: how alike the people of a cluster are, within the arms."""

from dataclasses import dataclass

import numpy as np

from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.results import Clustering

ALPHA = 0.05
HEAVY_TAILS = 1
"""Up to this excess kurtosis, the interval for normal outcomes covers well enough."""
GRID = np.concatenate([[0], np.geomspace(1e-4, 1 - 1e-9, 60)])
"""The correlations that are tried first."""


@dataclass(frozen=True, eq=False)
class _Anova:
    """Clusters within arms. Each array has a value for each cluster."""

    sizes: np.ndarray
    means: np.ndarray
    arm: np.ndarray
    within: float
    """The mean square within the clusters."""

    @property
    def freedom(self) -> tuple[int, int]:
        """Return the degrees of freedom between the clusters, and within them."""
        return len(self.sizes) - len(np.unique(self.arm)), int(self.sizes.sum()) - len(self.sizes)

    def _weights(self, correlation: float) -> np.ndarray:
        """Return the precision of each cluster's mean."""
        return np.asarray(self.sizes / (1 + self.sizes * correlation / (1 - correlation)))

    def between(self, correlation: float) -> float:
        """Return the mean square between the clusters, which at the true value expects that within them."""
        weights = self._weights(correlation)
        centres = np.bincount(self.arm, weights * self.means) / np.bincount(self.arm, weights)
        return float(weights @ np.square(self.means - centres[self.arm])) / self.freedom[0]

    def _deviance(self, correlation: float) -> float:
        weights = self._weights(correlation)
        squares = np.dot(self.freedom, (self.between(correlation), self.within))
        of_arms = np.log(np.bincount(self.arm, weights)).sum()
        return float(sum(self.freedom) * np.log(squares) + of_arms - np.log(weights).sum())

    def estimate(self) -> float:
        """Return the estimate by restricted maximum likelihood (REML)."""
        from scipy.optimize import minimize_scalar

        best = int(np.argmin(list(map(self._deviance, GRID))))
        around = GRID[max(best - 1, 0)], GRID[min(best + 1, len(GRID) - 1)]
        found = minimize_scalar(self._deviance, bounds=around, options={"xatol": 1e-10})
        return round(float(found.x if found.fun < self._deviance(GRID[best]) else GRID[best]), 8)

    def end(self, chance: float, kurtosis: float) -> float:
        """Return the correlation at which the F of Wald (1940) has this chance of being no larger.

        Heavy tails make a mean square less sure, as far as it comes from the clusters, so F loses freedom.
        """
        from scipy.optimize import brentq
        from scipy.special import fdtri

        def excess(correlation: float) -> float:
            size = self.sizes.mean()
            from_clusters = size * correlation / (1 + (size - 1) * correlation)
            freedom = np.array(self.freedom) / (1 + kurtosis * from_clusters**2 / 2)
            return self.between(correlation) - self.within * float(fdtri(*freedom, chance))

        if not len(crossed := np.flatnonzero([excess(each) <= 0 for each in GRID])):
            return 1.0
        first = crossed[0]
        return float(brentq(excess, GRID[first - 1], GRID[first], xtol=1e-12)) if first else 0.0


def clustering(outcome: Outcome) -> Clustering | None:
    """Return the correlation with its 95% interval, or None unless the clusters' people can show one."""
    measured = outcome.measured
    _, first, cluster, sizes = np.unique(
        measured.unit, return_index=True, return_inverse=True, return_counts=True
    )
    arm = np.unique(outcome.case.row_arm[first], return_inverse=True)[1]
    if measured.repeats or not arm.max() + 1 < len(sizes) < len(cluster):
        return None
    values, words = outcome.as_numbers()
    row_arm = arm[cluster]
    deviations = values - (np.bincount(row_arm, values) / np.bincount(row_arm))[row_arm]
    if deviations.std() <= 1e-12 * np.abs(values).max():
        return None
    deviations /= deviations.std()
    means = np.bincount(cluster, deviations) / sizes
    within = np.square(deviations - means[cluster]).sum() / (len(cluster) - len(sizes))
    anova = _Anova(sizes, means, arm, float(within))
    kurtosis = float(np.mean(deviations**4)) - 3
    is_widened = kurtosis > HEAVY_TAILS
    low, high = (anova.end(chance, is_widened * kurtosis) for chance in (1 - ALPHA / 2, ALPHA / 2))
    return Clustering(anova.estimate(), low, high, words, is_widened)
