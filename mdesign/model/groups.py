"""Any arms and ratio, as equal groups to which the arms are dealt: 2:1:1 is four groups, two of them merged.

A row holds each unit's group, as labels. Groups differ in size by at most one, in all and in each stratum.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from mdesign.model import arm_bits, arm_permutations, bits
from mdesign.model.distribution import Distribution
from mdesign.model.space import COUNT_CEILING, Limit, Link, Space
from mdesign.options.limits import max_dealt

MAX_LISTED = 400_000


def _log_ways(sizes: list[float]) -> float:
    return math.lgamma(sum(sizes) + 1) - sum(math.lgamma(size + 1) for size in sizes)


@dataclass(frozen=True, eq=False)
class Groups(Space):
    stratum: np.ndarray
    ratio: tuple[int, ...]
    """The arms' ratio in lowest terms, the control first."""
    links: tuple[Link, ...] = ()
    limits: tuple[Limit, ...] = ()
    described: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return sum(self.ratio)

    @property
    def merged(self) -> bool:
        return self.count > len(self.ratio)

    @cached_property
    def on_ring(self) -> bool:
        """Say whether the groups keep their places on a ring, around which the arms only turn.

        They do where some deals would give a merged arm all the leftovers, or break a constraint. The groups
        with leftovers then stand side by side.
        """
        return self.merged and bool(self.constrained or (self.stratum_sizes % self.count).any())

    @cached_property
    def _arms_at_each_turn(self) -> np.ndarray:
        """Return each group's arm at each turn of the ring, (turns, groups)."""
        return arm_permutations.ring(self.ratio)[arm_permutations.rotations(self.count)]

    @property
    def parts(self) -> int:
        return self.count - 1

    @property
    def mirrored(self) -> bool:
        return True

    @property
    def spread(self) -> float:
        return 1.0

    @property
    def shares(self) -> np.ndarray:
        return np.array(self.ratio) / self.count

    def _sizes(self, total: int) -> list[float]:
        return [total // self.count + (group < total % self.count) for group in range(self.count)]

    def project(self, rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        """Return each row's Helmert contrasts among the groups' means of the columns, (rows * parts, k).

        Over all deals, a pair of arms sees each of those contrasts alike.
        """
        from scipy.linalg import helmert

        means = np.empty((len(rows), self.count, matrix.shape[1]))
        for part in bits.chunks(rows, self.n):
            for group in range(self.count):
                inside = (rows[part] == group).astype(float)
                means[part, group] = inside @ matrix / inside.sum(axis=1, keepdims=True)
        scale = self.parts * np.mean(1 / np.array(self._sizes(self.n)))
        return (helmert(self.count) / np.sqrt(scale) @ means).reshape(-1, matrix.shape[1])

    def canonical(self, rows: np.ndarray) -> np.ndarray:
        if self.on_ring:
            return bits.distinct((rows + np.uint8(self.count) - rows[:, :1]) % np.uint8(self.count))
        return bits.distinct(arm_bits.canonical(rows, self.count))

    def admits(self, rows: np.ndarray) -> np.ndarray:
        turns = self._arms_at_each_turn if self.on_ring else self._arms_at_each_turn[:1]
        parts = [
            np.all([self._keeps(arms[rows[part]]) for arms in turns], axis=0)
            for part in bits.chunks(rows, self.n)
        ]
        return np.concatenate([np.zeros(0, dtype=bool), *parts])

    def holds(self, distribution: Distribution) -> np.ndarray:
        return np.concatenate(
            [self._keeps(distribution.labels(part)) for part in bits.chunks(distribution.rows, self.n)]
        )

    def _keeps(self, arms: np.ndarray) -> np.ndarray:
        """Say for each row of arms whether it keeps the links, strata and limits."""
        kept = np.ones(len(arms), dtype=bool)
        for link in self.links:
            kept &= (arms[:, link.first] == arms[:, link.second]) == (link.sign > 0)
        order = np.argsort(self.stratum, kind="stable")
        sizes = np.append(self.stratum_sizes, self.n)
        directions = np.array([limit.direction for limit in self.limits]).reshape(-1, self.n).T
        means = []
        for arm, share in enumerate(self.ratio):
            inside = arms == arm
            counts = np.add.reduceat(
                inside[:, order], np.cumsum(sizes[:-1]) - sizes[:-1], axis=1, dtype=np.int64
            )
            extra = np.column_stack([counts, counts.sum(axis=1)]) - sizes // self.count * share
            # What this arm gets of each run of leftovers, wherever on the ring the run starts.
            runs = np.cumsum(np.pad(self._arms_at_each_turn == arm, ((0, 0), (1, 0))), axis=1)
            runs = runs[:, sizes % self.count]
            kept &= ((extra >= runs.min(axis=0)) & (extra <= runs.max(axis=0))).all(axis=1)
            if self.limits:
                means.append(inside @ directions / np.maximum(counts.sum(axis=1, keepdims=True), 1))
        if self.limits:
            kept &= (np.ptp(means, axis=0) <= [limit.bound for limit in self.limits]).all(axis=1)
        return kept

    @cached_property
    def _log_most_partitions(self) -> float:
        """Return the logarithm of a ceiling on the number of partitions, which is exact with no strata."""

        def labelled(size: int) -> float:
            return _log_ways(self._sizes(size)) + math.log(math.comb(self.count, size % self.count))

        ways = min(labelled(self.n), sum(map(labelled, self.stratum_sizes.tolist())))
        return ways - (math.log(self.count) if self.on_ring else math.lgamma(self.count + 1))

    def count_unconstrained(self) -> int:
        """Return the number of partitions if they can be listed, and otherwise a ceiling on it."""
        return (
            len(self.listed)
            if self.listed is not None
            else round(math.exp(min(self._log_most_partitions, math.log(COUNT_CEILING))))
        )

    def count_between_arms(self) -> int:
        """Return about how many partitions there are once the groups are merged."""
        ways = sum(
            _log_ways((size * self.shares).tolist())
            for size in self.stratum_sizes.tolist()
            if size >= self.count
        )
        ways += sum(math.log(2) * size for size in self.stratum_sizes.tolist() if size < self.count) / 2
        alike = sum(math.lgamma(self.ratio.count(share) + 1) for share in set(self.ratio))
        return max(1, round(math.exp(min(ways - alike, math.log(COUNT_CEILING)))))

    @cached_property
    def listed(self) -> np.ndarray | None:
        """Return every partition that sizes and strata allow, or None if they are too many."""
        if max(self._log_most_partitions, self.on_ring * math.lgamma(self.count)) > math.log(MAX_LISTED):
            return None
        order = np.argsort(self.stratum, kind="stable")
        rows = np.zeros((1, 0), dtype=np.uint8)
        totals = np.zeros((1, self.count), dtype=np.int8)
        for size in self.stratum_sizes.tolist():
            in_stratum = np.zeros_like(totals)
            for _ in range(size):
                # Opening groups in order gives each partition once.
                is_open = np.arange(self.count) <= np.count_nonzero(totals, axis=1)[:, None]
                row, group = np.nonzero(
                    is_open & self._has_room(in_stratum, size) & self._has_room(totals, self.n)
                )
                added = np.eye(self.count, dtype=np.int8)[group]
                rows = np.column_stack([rows[row], group.astype(np.uint8)])
                in_stratum = in_stratum[row] + added
                totals = totals[row] + added
        rows = rows[:, np.argsort(order)]
        if not self.on_ring:
            return self.canonical(rows)
        places = np.array([(0, *rest) for rest in permutations(range(1, self.count))], dtype=np.uint8)
        rows = places[:, rows].reshape(-1, self.n)
        frame = replace(self, links=(), limits=())
        return self.canonical(rows[frame.admits(rows)])

    def _has_room(self, counts: np.ndarray, total: int) -> np.ndarray:
        least, leftovers = divmod(total, self.count)
        return (counts < least) | (
            (counts == least) & ((counts > least).sum(axis=1, keepdims=True) < leftovers)
        )

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return `count` random rows.

        Units stand in a random line, stratum by stratum, and go to the groups in turn.
        """
        rows = np.empty((count, self.n), dtype=np.uint8)
        turns = (np.arange(self.n) % self.count).astype(np.uint8)
        for part in bits.chunks(rows, self.n):
            size = part.stop - part.start
            strata = len(self.stratum_sizes)
            places = rng.permuted(np.tile(np.arange(strata), (size, 1)), axis=1)[:, self.stratum]
            np.put_along_axis(
                rows[part], np.argsort(places + rng.random((size, self.n)), axis=1), turns, axis=1
            )
        return rows

    def deals_for(self, partitions: int) -> np.ndarray:
        """Return the most symmetric deals that there is room to store for this many partitions."""
        options = (
            [arm_permutations.rotations(self.count)] if self.on_ring else arm_permutations.choices(self.count)
        )
        return next((each for each in options if len(each) * partitions <= max_dealt(self.n)), options[-1])

    def dealt(self, rows: np.ndarray, tickets: np.ndarray | None = None) -> Distribution:
        tickets = np.ones(len(rows), dtype=np.int64) if tickets is None else tickets
        rows = rows[tickets > 0]
        tickets = tickets[tickets > 0]
        chosen = self.deals_for(len(rows))

        def stored(maps: np.ndarray) -> Distribution:
            arms = int(maps.max()) + 1
            packed = np.vstack([arm_bits.pack(each[rows], arms) for each in maps])
            return Distribution.of(self.n, packed, np.tile(tickets, len(maps)), False, arms)

        return replace(
            stored(arm_permutations.ring(self.ratio)[chosen]), groups=stored(chosen) if self.merged else None
        )
