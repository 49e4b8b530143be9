"""The weighting problem over a pool of partitions, and the form of its answer."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.distribution import MARGINAL_TOLERANCE
from mdesign.model.space import Space

PERFECT = 1e-20
"""A worst case below this is zero but for rounding."""


@dataclass(frozen=True, eq=False)
class Pool:
    """Partitions to be given weights v in [0, cap] that sum to 1 and make sum v_t z_t z_t' small.

    That sum is the moment. z_t is a row of `points` or, for a partition into groups, as many rows in a run as
    it has contrasts.
    """

    allowed: Space
    features: np.ndarray
    cap: float
    rows: np.ndarray
    points: np.ndarray

    @classmethod
    def of(cls, allowed: Space, features: np.ndarray, cap: float, rows: np.ndarray) -> "Pool":
        return cls(allowed, features, cap, rows, allowed.project(rows, features))

    def extended(self, rows: np.ndarray) -> "Pool":
        """Return the pool with the new ones among these rows added at the end."""
        new = bits.distinct(np.vstack([self.rows, rows]))[len(self.rows) :]
        points = np.vstack([self.points, self.allowed.project(new, self.features)])
        return Pool(self.allowed, self.features, self.cap, np.vstack([self.rows, new]), points)

    def subset(self, keep: np.ndarray) -> "Pool":
        return Pool(self.allowed, self.features, self.cap, self.rows[keep], self.points[self.repeated(keep)])

    @property
    def shape(self) -> tuple[int, int]:
        """Return the number of partitions, and the rank."""
        return len(self.rows), self.points.shape[1]

    def repeated(self, values: np.ndarray) -> np.ndarray:
        """Return a value for each point, from one for each partition. An index of partitions works too."""
        parts = self.allowed.parts
        if parts > 1 and values.dtype.kind == "i":
            return (parts * values[:, None] + np.arange(parts)).ravel()
        return values if parts == 1 else np.repeat(values, parts)

    def gathered(self, values: np.ndarray) -> np.ndarray:
        """Return the values summed over each partition's points, along the last axis."""
        parts = self.allowed.parts
        return values if parts == 1 else values.reshape(*values.shape[:-1], -1, parts).sum(axis=-1)

    def placed(self, part: "Pool", weights: np.ndarray) -> np.ndarray:
        """Return the weights on a part of this pool as weights on all of it."""
        keys = bits.keys(self.rows)
        order = np.argsort(keys)
        result = np.zeros(len(keys))
        result[order[np.searchsorted(keys[order], bits.keys(part.rows))]] = weights
        return result

    @cached_property
    def lengths(self) -> np.ndarray:
        """Return |z_t|^2 for each partition, so that the trace of the moment is lengths @ v."""
        return self.gathered(np.square(self.points).sum(axis=1))

    @cached_property
    def deviations(self) -> np.ndarray:
        """Return W_t - E[W], whose weighted sum must vanish. It has no columns where mirrors see to that."""
        if self.allowed.mirrored:
            return np.zeros((len(self.rows), 0))
        assert isinstance(self.allowed, Allowed)
        return bits.signs(self.rows, self.allowed.n) - self.allowed.mean_sign

    def moment(self, weights: np.ndarray) -> np.ndarray:
        scaled = self.points * np.sqrt(np.maximum(self.repeated(weights), 0))[:, None]
        return scaled.T @ scaled

    def worst_case(self, weights: np.ndarray) -> float:
        return float(np.linalg.eigvalsh(self.moment(weights))[-1])

    def drift(self, weights: np.ndarray) -> float:
        """Return the furthest that a unit's probability of treatment is from its target."""
        return float(np.abs(weights @ self.deviations).max(initial=0)) / 2

    def is_fair(self, weights: np.ndarray) -> bool:
        return self.drift(weights) < MARGINAL_TOLERANCE / 2

    def within(self, slack: float, weights: np.ndarray, safe: np.ndarray) -> np.ndarray:
        """Return the weights, mixed with just enough of `safe` to be within the slack of its worst case.

        The worst case is convex, so mixing works. `safe` itself is returned if the average is no better, or
        if a unit's probability would be off target.
        """
        least = self.worst_case(safe)
        room = slack_limit(least, slack, 0.9995) - least
        excess = self.worst_case(weights) - least
        if excess > room:
            weights = safe + (weights - safe) * room / excess
        return weights if self.lengths @ weights < self.lengths @ safe and self.is_fair(weights) else safe


@dataclass(frozen=True, eq=False)
class Weighting:
    """Weights and their dual, which prices a partition at z' matrix z + multipliers @ (W - E[W]).

    `multipliers` holds the multipliers of the constraints on the units' probabilities.
    """

    weights: np.ndarray
    matrix: np.ndarray
    multipliers: np.ndarray


@dataclass(frozen=True, eq=False)
class WeightedPool:
    """Weights on a pool, the least worst case found on the way, and a floor if one was proven."""

    pool: Pool
    weights: np.ndarray
    best_worst_case: float
    lower_bound: float | None = None

    @classmethod
    def uniform(cls, pool: Pool) -> "WeightedPool":
        weights = np.full(len(pool.rows), 1 / len(pool.rows))
        return cls(pool, weights, pool.worst_case(weights))


def slack_limit(least: float, slack: float, spent: float = 0.999) -> float:
    """Return the worst case to aim for. A sliver of the slack is kept for solvers' and tickets' rounding."""
    return least * (1 + max(slack, 1e-6) * spent)


def fewest_partitions(cap: float) -> int:
    return math.ceil(1 / cap - 1e-9)


def cheapest_weights(prices: np.ndarray, cap: float) -> np.ndarray:
    """Return the weights of least mean price: the cap on each of the cheapest, until all weight is spent."""
    weights = np.zeros(len(prices))
    weights[np.argsort(prices, kind="stable")] = np.clip(1 - cap * np.arange(len(prices)), 0, cap)
    return weights
