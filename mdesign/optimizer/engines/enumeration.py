"""The enumeration engine: every allowed partition is priced or provably too dear.

With the units split in halves, a price is the squared distance between a point that depends on the left half
alone and one that depends on the right. A k-d tree over the left points skips the far pairs. See "Finding the
design" in docs/method.md.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.optimizer.engines import tree
from mdesign.optimizer.engines.price import Price, Ranking
from mdesign.work import Work, pieces

MAX_UNITS = 62
"""An assignment is held in the bits of one int64."""
MAX_HALF = 6_000_000
"""The most patterns of one half that are held in memory at once."""
NOTICED = 1e9
"""Going through more assignments than this takes long enough to be a stage of its own."""


def largest_half(allowed: Allowed) -> int:
    width = (allowed.n + 1) // 2
    return math.comb(width, min(allowed.arm_sizes[0], allowed.n - allowed.arm_sizes[0], width // 2))


def fits(allowed: Allowed) -> bool:
    return allowed.n <= MAX_UNITS and largest_half(allowed) <= MAX_HALF


def _signed_sums(masks: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return W @ matrix for the signs in each mask's bits, by look-up in tables of partial sums."""
    total = np.zeros((len(masks), matrix.shape[1]))
    for part in pieces(len(matrix) if matrix.shape[1] else 0, 13):
        width = part.stop - part.start
        table = (2.0 * (np.arange(1 << width)[:, None] >> np.arange(width) & 1) - 1) @ matrix[part]
        total += table.take(masks >> part.start & (1 << width) - 1, axis=0)
    return total


@dataclass(frozen=True)
class _Half:
    first_bit: int
    coordinates: np.ndarray
    linear: np.ndarray
    rules: np.ndarray
    """(units, rules) coefficients; their sums must lie within low..high for any other half to fit."""
    low: np.ndarray
    high: np.ndarray

    def masks(self, size: int, first_treated: bool) -> np.ndarray:
        width = len(self.linear) - first_treated
        fixed = int(first_treated)
        if not 0 <= size - fixed <= width:
            return np.zeros(0, dtype=np.int64)
        masks = tree.subsets(width, size - fixed, math.comb(width, size - fixed)) << fixed | fixed
        sums = _signed_sums(masks, self.rules)
        return masks[((sums >= self.low) & (sums <= self.high)).all(axis=1)]


def _stepped_axes(coordinates: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a rotation that sets apart the axes on which a cell's units are alike, and each axis's priority.

    Sums along those take few values, and an odd count keeps them from 0. That adds much to every price, so a
    box that mixed two of the values would rule out almost nothing.
    """
    same = cells[:, None] == cells
    _, singular, axes = np.linalg.svd(coordinates - same @ coordinates / same.sum(axis=1)[:, None])
    is_stepped = singular <= 1e-7 * singular[0]
    return axes.T, np.where(is_stepped, 2.0**10, 1)


class _Split:
    def __init__(self, price: Price, allowed: Allowed, cells: np.ndarray) -> None:
        self.allowed = allowed
        self.noise = price.tolerance(0)
        # In stratum order most strata fall within one half, where their rule thins the patterns.
        self.order = np.argsort(allowed.stratum, kind="stable")
        left, right = np.split(self.order, [allowed.n // 2])
        factor, self.constant = price.reduced(allowed)
        factor = factor if factor.shape[1] else np.zeros((allowed.n, 1))
        # On these axes the left half moves only the first `shared` coordinates.
        factor = factor @ np.linalg.svd(factor[left])[2].T
        self.shared = min(len(left), factor.shape[1])
        axes, self.priority = _stepped_axes(factor[left, : self.shared], cells[left])
        factor[:, : self.shared] = factor[:, : self.shared] @ axes

        matrix, low, high = allowed.rows()
        first = 2 if len(allowed.stratum_sizes) == 1 else 1  # the loop over sizes keeps the total
        rules = matrix.toarray()[first:].T
        low = low[first:]
        high = high[first:]
        self.straddling = rules[left].any(axis=0) & rules[right].any(axis=0)
        self.low, self.high = low[self.straddling], high[self.straddling]

        def half(units: np.ndarray, others: np.ndarray, first_bit: int, coordinates: np.ndarray) -> _Half:
            leeway = np.abs(rules[others]).sum(axis=0)
            return _Half(
                first_bit, coordinates, price.linear[units], rules[units], low - leeway, high + leeway
            )

        self.left = half(left, right, 0, factor[left, : self.shared])
        self.right = half(right, left, len(left), -factor[right])

    def cheapest(self, sizes: tuple[int, int], count: int, cutoff: float, work: Work) -> np.ndarray | None:
        """Return up to `count` cheapest masks below the cutoff, with these numbers treated in each half.

        Return None if time ran out.
        """
        left = self.left.masks(sizes[0], False)
        right = self.right.masks(sizes[1], self.allowed.mirrored)
        values = np.full(count, min(cutoff, 1e300))
        masks = np.full(count, -1, dtype=np.int64)
        for some_left, some_right in self._matching(left, right):
            if not self._join(some_left, some_right, values, masks, work):
                return None
        return masks[masks >= 0]

    def _matching(self, left: np.ndarray, right: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the left masks by their count in the stratum that is split, with the right ones that suit.

        Pairs that break its rule can be cheaper than any allowed one, so the tree would never rule them out.
        """
        stratum = self.allowed.stratum[self.order]
        first_bit = self.right.first_bit
        if len(self.allowed.stratum_sizes) == 1 or stratum[first_bit - 1] != stratum[first_bit]:
            yield left, right
            return
        inside = 1.0 * (stratum == stratum[first_bit])[:, None]
        left_sums = _signed_sums(left, inside[:first_bit])[:, 0]
        right_sums = _signed_sums(right, inside[first_bit:])[:, 0]
        rule = 1 + stratum[first_bit]
        low, high = (each[rule] for each in self.allowed.rows()[1:])
        for total in np.unique(left_sums):
            yield left[left_sums == total], right[(low <= total + right_sums) & (total + right_sums <= high)]

    def _join(
        self, left: np.ndarray, right: np.ndarray, values: np.ndarray, masks: np.ndarray, work: Work
    ) -> bool:
        """Keep the cheapest pairs in the heap (values, masks), and say whether that was done in time."""
        if not (len(left) and len(right)):
            return True
        if work.out_of_time():
            return False
        points = _signed_sums(left, self.left.coordinates)
        queries = _signed_sums(right, self.right.coordinates)
        offsets = self.constant + np.square(queries[:, self.shared :]).sum(axis=1)
        queries = queries[:, : self.shared]
        if self.left.linear.any() or self.right.linear.any():
            # The left half's linear term becomes one more coordinate.
            linear = _signed_sums(left, self.left.linear[:, None])
            points = np.hstack([points, np.sqrt(linear - linear.min())])
            queries = np.pad(queries, ((0, 0), (0, 1)))
            offsets += linear.min() + _signed_sums(right, self.right.linear[:, None])[:, 0]
        hopeful = offsets < values[0]
        right = right[hopeful]
        queries = np.ascontiguousarray(queries[hopeful])
        offsets = offsets[hopeful]

        left = left[self._arranged(points, tree.LEAF)]
        leaves, boxes = tree.build(points)
        # Neighbours walk the same nodes, which then stay in the cache.
        nearby = self._arranged(queries, 32 * tree.LEAF)
        right = right[nearby]
        offsets = offsets[nearby]
        left_sums = _signed_sums(left, self.left.rules[:, self.straddling])
        right_sums = _signed_sums(right, self.right.rules[:, self.straddling])
        right = right << self.right.first_bit

        for part in pieces(len(right), 1 + 2e8 / len(left)):
            if work.out_of_time():
                return False
            asked = (queries[part], offsets[part], right[part], right_sums[part])
            tree.join(leaves, boxes, left, left_sums, *asked, self.low, self.high, values, masks, self.noise)
        return True

    def _arranged(self, points: np.ndarray, leaf: int) -> np.ndarray:
        """Sort the points as a tree that splits on the stepped axes first would, and return that order."""
        points[:, : self.shared] *= self.priority
        order = tree.arrange(points, leaf)
        points[:, : self.shared] /= self.priority
        return order

    def to_rows(self, masks: np.ndarray) -> np.ndarray:
        return bits.pack(masks[:, None] >> np.argsort(self.order) & 1)


def cheapest(
    price: Price,
    allowed: Allowed,
    count: int,
    known: np.ndarray,
    work: Work,
    below: float = np.inf,
    cells: np.ndarray | None = None,
) -> Ranking:
    """Return the `count` cheapest allowed partitions, which are proven unless time runs out.

    Beyond the known partitions, only those that cost less than `below` are sought. Units of one of the
    `cells` have the same labels, which helps the search and never changes its answer.
    """
    ranking = Ranking.of(price, allowed, known, count)
    split = _Split(price, allowed, allowed.stratum if cells is None else cells)
    cutoff = min(ranking.cutoff(count), below)
    half = allowed.n // 2
    tasks = [(left, size - left) for size in allowed.arm_sizes for left in range(min(half, size) + 1)]
    costs = {sizes: math.comb(half, sizes[0]) * math.comb(allowed.n - half, sizes[1]) for sizes in tasks}
    tasks.sort(key=lambda sizes: -costs[sizes])
    if sum(costs.values()) > NOTICED:
        work.report("Going through every split")
    results = work.tracked(
        lambda sizes: split.cheapest(sizes, count, cutoff, work),
        tasks,
        [math.sqrt(costs[sizes]) for sizes in tasks],
    )
    found = [split.to_rows(masks) for masks in results if masks is not None]
    ranking = Ranking.of(price, allowed, np.vstack([ranking.rows, *found]), count)
    margin = 2 * price.tolerance(ranking.values[-1]) if len(ranking.values) else 0.0
    return replace(ranking, proven=len(found) == len(results), margin=margin)
