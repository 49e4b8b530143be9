"""A distribution over assignments, held exactly in integer tickets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from mdesign.model import arm_bits, bits

MARGINAL_TOLERANCE = 1e-6
HARMLESS_DRIFT = 0.005
"""Between equal arms, a smaller gap in units' probabilities biases an estimate by under 0.02 SD."""


@dataclass(frozen=True, eq=False)
class Distribution:
    """Distinct packed assignments, mirrors listed too, each with a positive number of tickets."""

    n: int
    rows: np.ndarray
    tickets: np.ndarray
    arms: int = 2
    groups: "Distribution | None" = None
    """Where arms are made of several equal groups: the same design, before they were merged."""

    @classmethod
    def of(
        cls, n: int, rows: np.ndarray, tickets: np.ndarray | None, add_mirrors: bool, arms: int = 2
    ) -> "Distribution":
        """Return the distribution with its rows merged and sorted. With no `tickets`, each row has one."""
        tickets = np.ones(len(rows), dtype=np.int64) if tickets is None else tickets
        rows = rows[tickets > 0]
        tickets = tickets[tickets > 0]
        if add_mirrors:
            rows = bits.first_unit_treated(rows, n)
        rows, tickets = _merged(rows, tickets)
        if add_mirrors:
            rows = np.stack([rows, bits.mirror(rows, n)], axis=1).reshape(-1, rows.shape[1])
            tickets = np.repeat(tickets, 2)
        return cls(n, rows, tickets // np.gcd.reduce(tickets), arms)

    @property
    def total(self) -> int:
        return int(self.tickets.sum())

    def labels(self, rows: slice | int | np.ndarray = slice(None)) -> np.ndarray:
        return arm_bits.unpack(self.rows[rows], self.n, self.arms)

    def members(self, arm: int) -> np.ndarray:
        return arm_bits.members(self.rows, self.n, arm)

    @cached_property
    def sizes(self) -> np.ndarray:
        """Return the size of each arm in each row, (rows, arms)."""
        return np.column_stack([bits.sizes(self.members(arm)) for arm in range(self.arms)])

    def _relabelled(self, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return the packed rows, each in its place, after this change to their labels."""
        parts = [
            arm_bits.pack(change(self.labels(part)), self.arms) for part in bits.chunks(self.rows, self.n)
        ]
        return np.vstack(parts)

    @cached_property
    def partitions(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a row for each partition, and its tickets.

        A partition is all the assignments that differ only in the arms' names, and their tickets are added.
        """
        if self.arms == 2:
            return _merged(bits.first_unit_treated(self.rows, self.n), self.tickets)
        return _merged(self._relabelled(lambda labels: arm_bits.canonical(labels, self.arms)), self.tickets)

    @property
    def largest_probability(self) -> Fraction:
        """Return the likeliest partition's probability.

        That is the least two-sided p-value that every draw can reach.
        """
        return Fraction(int(self.partitions[1].max()), self.total)

    @property
    def symmetric(self) -> bool:
        """Say whether the distribution stays the same when each arm's units move to the next arm.

        For two arms, that move is the mirror.
        """
        if self.arms == 2:
            turned = bits.mirror(self.rows, self.n)
        else:
            turned = self._relabelled(lambda labels: (labels + 1) % self.arms)
        return all(map(np.array_equal, _merged(self.rows, self.tickets), _merged(turned, self.tickets)))

    def tickets_by_arm(self) -> np.ndarray:
        """Return (arms, n): the tickets that put each unit in each arm. The sums are exact."""
        held = np.zeros((self.arms, self.n))
        for arm in range(1, self.arms):
            for part in bits.chunks(self.rows, self.n):
                held[arm] += self.tickets[part].astype(float) @ bits.unpack(self.members(arm)[part], self.n)
        held[0] = self.total - held.sum(axis=0)
        return held.astype(np.int64)

    def drift(self, shares: np.ndarray | None = None) -> float:
        """Return the furthest that a unit's probability of an arm is from that arm's share.

        With no `shares`, an arm's share is the mean of the units' probabilities.
        """
        chances = self.tickets_by_arm() / self.total
        return float(np.abs(chances.T - (chances.mean(axis=1) if shares is None else shares)).max())

    def reordered(self, order: Sequence[int]) -> "Distribution":
        """Return the distribution with the arms numbered in this order. Each row keeps its place."""
        names = np.argsort(order).astype(np.uint8)
        return Distribution(self.n, self._relabelled(lambda labels: names[labels]), self.tickets, self.arms)

    def find(self, labels: np.ndarray) -> int | None:
        """Return the position of this assignment among the rows, or None if the design lacks it."""
        matches = np.flatnonzero((self.rows == arm_bits.pack(labels, self.arms)).all(axis=1))
        return int(matches[0]) if len(matches) else None


def _merged(rows: np.ndarray, tickets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _, first, inverse = np.unique(bits.keys(rows), return_index=True, return_inverse=True)
    sums = np.zeros(len(first), dtype=np.int64)
    np.add.at(sums, inverse, tickets)
    return rows[first], sums
