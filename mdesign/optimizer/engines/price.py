"""The question that every engine answers, and the form of the answer."""

from dataclasses import dataclass

import numpy as np

from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.space import Limit, Space


@dataclass(frozen=True, eq=False)
class Price:
    """What an engine minimizes: |W @ factor|^2 + W @ linear, for a factor with centred columns."""

    factor: np.ndarray
    linear: np.ndarray

    @classmethod
    def quadratic(cls, factor: np.ndarray) -> "Price":
        return cls(factor, np.zeros(len(factor)))

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        image = bits.project(rows, np.column_stack([self.linear, self.factor]))
        return image[:, 0] + np.square(image[:, 1:]).sum(axis=1)

    def within(self, space: Space, rows: np.ndarray) -> np.ndarray:
        """Return each row's price, in any space. A partition into groups pays for each of its contrasts."""
        if isinstance(space, Allowed):
            return self(rows)
        parts = [
            np.square(space.project(rows[part], self.factor)).sum(axis=1)
            for part in bits.chunks(rows, space.n * space.parts)
        ]
        return np.concatenate([np.zeros(0), *parts]).reshape(len(rows), space.parts).sum(axis=1)

    def guided(self, limits: tuple[Limit, ...], guidance: float) -> "Price":
        """Return this price bent toward the limits. A tight limit pulls harder than a loose one."""
        if not guidance:
            return self
        directions = np.array([limit.direction for limit in limits]).T
        lengths = np.linalg.norm(directions, axis=0)
        strength = np.sqrt(guidance * (np.square(self.factor).sum() + np.abs(self.linear).mean() or 1))
        tightness = 1 / np.maximum(np.array([limit.bound for limit in limits]) / lengths, 1e-3)
        return Price(
            np.hstack([self.factor, directions / lengths * strength * tightness / tightness.max()]),
            self.linear,
        )

    def tolerance(self, value: float) -> float:
        """Return the gap within which a price ties with `value`, as the two differ by rounding alone."""
        noise = 1e-22 * np.square(self.factor).sum() + 1e-13 * np.abs(self.linear).sum()
        return 1e-9 * abs(value) + float(noise) + 1e-300

    def reduced(self, allowed: Allowed) -> tuple[np.ndarray, float]:
        """Return a factor of least rank, and the constant that it leaves out.

        All allowed W have the same length, so the least eigenvalue adds the same to every price. Without it,
        partial sums prune far sooner.
        """
        n = len(self.factor)
        if self.factor.shape[1] == 0:
            return self.factor, 0.0
        basis, singular, _ = np.linalg.svd(self.factor, full_matrices=False)
        floor = singular[n - 2] ** 2 if len(singular) >= n - 1 else 0.0
        rest = np.square(singular) - floor
        keep = rest > 1e-26 * singular[0] ** 2 + 1e-13 * floor
        return basis[:, keep] * np.sqrt(rest[keep]), float(floor * allowed.spread)


@dataclass(frozen=True, eq=False)
class Ranking:
    """Distinct partitions, cheapest first.

    If `proven`, no other allowed partition is cheaper than the last by more than `margin`, and a list
    shorter than was asked for holds them all.
    """

    rows: np.ndarray
    values: np.ndarray
    proven: bool = False
    margin: float = 0.0

    @classmethod
    def of(cls, price: Price, space: Space, rows: np.ndarray, count: int) -> "Ranking":
        rows = space.canonical(rows)
        values = price.within(space, rows)
        order = np.argsort(values, kind="stable")[:count]
        return cls(rows[order], values[order])

    def cutoff(self, count: int) -> float:
        """Return the price that a partition must beat to enter a list of this length."""
        return float(self.values[-1]) if len(self.values) >= count else np.inf
