"""The allowed assignments to two arms.

Engines, weighting, bounds and baselines all share this one definition. An assignment W has a sign for each
unit: 1 if it is treated, and -1 if not. Its mirror is -W.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.model.space import COUNT_CEILING, Limit, Link, Space

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_TRACKED_EXTRAS = 128


@dataclass(frozen=True, eq=False)
class Allowed(Space):
    """The assignments to two arms that keep the arm sizes, the strata and the constraints.

    `treated` is None for even arms: sizes differ by at most one, and each assignment has a mirror. Otherwise
    exactly that many units are treated, and a partition is a single assignment.
    """

    stratum: np.ndarray
    treated: int | None = None
    links: tuple[Link, ...] = ()
    limits: tuple[Limit, ...] = ()
    described: tuple[str, ...] = ()

    @classmethod
    def free(cls, n: int, treated: int | None = None) -> "Allowed":
        return cls(np.zeros(n, dtype=np.int64), treated)

    @property
    def mirrored(self) -> bool:
        return self.treated is None

    @property
    def arm_sizes(self) -> list[int]:
        """Return the sizes that the treated arm may have."""
        return sorted({self.n // 2, (self.n + 1) // 2}) if self.treated is None else [self.treated]

    @property
    def share(self) -> tuple[int, int]:
        """Return each unit's probability of treatment, as a numerator and a denominator in lowest terms."""
        if self.treated is None:
            return 1, 2
        common = math.gcd(self.treated, self.n)
        return self.treated // common, self.n // common

    @property
    def mean_sign(self) -> float:
        """Return E[W], which is the same for each unit."""
        return 2 * self.share[0] / self.share[1] - 1

    @property
    def spread(self) -> float:
        """Return the squared length of W less its mean, which is the same for every allowed W."""
        size = self.arm_sizes[0]
        return 4 * size * (self.n - size) / self.n

    @property
    def shares(self) -> np.ndarray:
        top, bottom = self.share
        return np.array([bottom - top, top]) / bottom

    def project(self, rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        return bits.project(rows, matrix)

    def holds(self, distribution: Distribution) -> np.ndarray:
        return self.admits(distribution.rows)

    def dealt(self, rows: np.ndarray, tickets: np.ndarray | None = None) -> Distribution:
        return Distribution.of(self.n, rows, tickets, self.mirrored)

    @cached_property
    def quotas(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the fewest and the most units that each stratum may treat."""
        top, bottom = self.share
        return self.stratum_sizes * top // bottom, -(-self.stratum_sizes * top // bottom)

    def canonical(self, rows: np.ndarray) -> np.ndarray:
        return bits.distinct(bits.first_unit_treated(rows, self.n) if self.mirrored else rows)

    def rows(self) -> tuple["csr_array", np.ndarray, np.ndarray]:
        """Return (matrix, low, high), which state every rule as low <= matrix @ W <= high."""
        from scipy import sparse

        n = self.n
        sizes = self.arm_sizes
        ends = np.array([(link.first, link.second) for link in self.links], dtype=np.int64).ravel()
        ties = np.array([(1.0, -link.sign) for link in self.links]).ravel()
        bounds = np.array([limit.bound for limit in self.limits])
        parts = [
            np.ones((1, n)),
            sparse.csr_array((np.ones(n), (self.stratum, np.arange(n)))),
            sparse.csr_array((ties, (np.arange(len(ends)) // 2, ends)), shape=(len(self.links), n)),
            np.array([limit.direction for limit in self.limits]).reshape(-1, n),
        ]
        fewest, most = (2 * quota - self.stratum_sizes for quota in self.quotas)
        zeros = np.zeros(len(self.links))
        low = np.concatenate([[2 * sizes[0] - n], fewest, zeros, -bounds])
        high = np.concatenate([[2 * sizes[-1] - n], most, zeros, bounds])
        return sparse.vstack([sparse.csr_array(part) for part in parts], format="csr"), low, high

    def admits(self, rows: np.ndarray) -> np.ndarray:
        result = np.isin(bits.sizes(rows), self.arm_sizes)
        fewest, most = self.quotas
        if len(fewest) == 1 and not self.constrained:
            return result
        order = np.argsort(self.stratum, kind="stable")
        firsts = np.cumsum(self.stratum_sizes) - self.stratum_sizes
        for part in bits.chunks(rows, self.n):
            signs = bits.signs(rows[part], self.n)
            treated = np.add.reduceat(signs.take(order, axis=1) > 0, firsts, axis=1, dtype=np.int32)
            result[part] &= ((treated >= fewest) & (treated <= most)).all(axis=1)
            for link in self.links:
                result[part] &= signs[:, link.first] == link.sign * signs[:, link.second]
        if self.limits:
            directions, bounds = zip(*((limit.direction, limit.bound) for limit in self.limits), strict=True)
            result &= (np.abs(bits.project(rows, np.column_stack(directions))) <= bounds).all(axis=1)
        return result

    def count_unconstrained(self) -> int:
        ceiling = COUNT_CEILING
        fewest, most = self.quotas
        # A stratum treats its fewest or one more; track the ways by how many strata took one more.
        ways = [1]
        fixed = 1
        for size, low, high in zip(self.stratum_sizes.tolist(), fewest.tolist(), most.tolist(), strict=True):
            if min(low, size - high) > 110:  # this stratum alone then has over 2^110 ways
                return ceiling
            if low == high:
                fixed = min(2 * ceiling, fixed * math.comb(size, low))
            else:
                plain = math.comb(size, low)
                extra = math.comb(size, high)
                ways = [
                    min(2 * ceiling, a * plain + b * extra)
                    for a, b in zip([*ways, 0], [0, *ways], strict=True)
                ]
                ways = ways[:_TRACKED_EXTRAS]
        extras = [size - int(fewest.sum()) for size in self.arm_sizes]
        if max(extras) >= _TRACKED_EXTRAS:
            return ceiling
        total = fixed * sum(ways[extra] for extra in extras)
        return min(ceiling, total // 2 if self.mirrored else total)
