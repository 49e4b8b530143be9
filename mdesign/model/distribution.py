"""A distribution over assignments, held exactly in integer tickets."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from mdesign.model import bits

MARGINAL_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Distribution:
    """Distinct packed assignments, mirrors listed too, each with a positive number of tickets."""

    n: int
    rows: np.ndarray
    tickets: np.ndarray

    @classmethod
    def of(cls, n: int, rows: np.ndarray, tickets: np.ndarray | None, add_mirrors: bool) -> "Distribution":
        """Merge repeated rows and sort; no tickets means one each."""
        tickets = np.ones(len(rows), dtype=np.int64) if tickets is None else tickets
        rows, tickets = rows[tickets > 0], tickets[tickets > 0]
        if add_mirrors:
            rows = bits.first_unit_treated(rows, n)
        rows, tickets = _merged(rows, tickets)
        if add_mirrors:
            rows = np.stack([rows, bits.mirror(rows, n)], axis=1).reshape(-1, rows.shape[1])
            tickets = np.repeat(tickets, 2)
        return cls(n, rows, tickets // np.gcd.reduce(tickets))

    @property
    def total(self) -> int:
        return int(self.tickets.sum())

    @cached_property
    def partitions(self) -> tuple[np.ndarray, np.ndarray]:
        """One row for each assignment and its mirror, with their tickets added."""
        return _merged(bits.first_unit_treated(self.rows, self.n), self.tickets)

    @property
    def largest_probability(self) -> Fraction:
        """Of a partition: the least two-sided p-value that every draw can reach."""
        return Fraction(int(self.partitions[1].max()), self.total)

    @property
    def symmetric(self) -> bool:
        own = _merged(self.rows, self.tickets)
        mirrors = _merged(bits.mirror(self.rows, self.n), self.tickets)
        return all(np.array_equal(a, b) for a, b in zip(own, mirrors, strict=True))

    def drift(self, share: tuple[int, int] | None = None) -> float:
        """The furthest that a unit's probability of treatment is from this fraction, or else their mean."""
        held = np.zeros(self.n)
        for part in bits.chunks(self.rows, self.n):
            held += self.tickets[part].astype(float) @ bits.unpack(self.rows[part], self.n)
        return float(
            np.abs(held / self.total - (share[0] / share[1] if share else held.mean() / self.total)).max()
        )

    def find(self, treated: np.ndarray) -> int | None:
        """The row of this assignment, if the design holds it."""
        matches = np.flatnonzero((self.rows == bits.pack(treated)).all(axis=1))
        return int(matches[0]) if len(matches) else None


def _merged(rows: np.ndarray, tickets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _, first, inverse = np.unique(bits.keys(rows), return_index=True, return_inverse=True)
    sums = np.zeros(len(first), dtype=np.int64)
    np.add.at(sums, inverse, tickets)
    return rows[first], sums
