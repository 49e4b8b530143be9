"""The search engine: tabu walks from many random starts. It proves nothing."""

from collections.abc import Callable

import numpy as np

from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.optimizer.engines import budgets
from mdesign.optimizer.engines.blocks import Blocks
from mdesign.optimizer.engines.price import Price, Ranking
from mdesign.optimizer.engines.starts import dealt_signs
from mdesign.optimizer.engines.walkers import ByWindows, Walker, walker_for
from mdesign.options.limits import DENSE_UNITS
from mdesign.work import Work, pieces

Walks = tuple[np.ndarray, np.ndarray]


class Search:
    def __init__(self, allowed: Allowed, work: Work, by_flips: bool = True) -> None:
        self.allowed = allowed
        self.work = work
        self.by_flips = by_flips
        self.blocks = Blocks.of(allowed)
        self.size = len(self.blocks.kind)
        self.guidance = 0.0
        """How hard the price is bent toward the limits; it grows while walks end outside them."""
        self.known = bits.empty(allowed.n)
        """Allowed assignments, whose counts serve as starts where random ones miss the quotas."""

    def cheapest(self, price: Price, count: int, budget: float) -> Ranking:
        """Return the best `count` partitions from about `budget` work, and from at least `count` walks."""
        walker = self._walker(price)
        length = walker.length(budget / count)
        found = bits.empty(self.allowed.n)
        starts = max(count, int(budget / walker.work(length))) if self.size <= DENSE_UNITS else count
        for _ in range(8):
            rows, values = self._walks(walker, starts, length, count)
            inside = np.flatnonzero(np.isfinite(values))
            ranked = self.allowed.canonical(rows[inside[np.argsort(values[inside], kind="stable")]])
            ranked = ranked if self.guidance else ranked[:count]
            if self.allowed.constrained:
                ranked = ranked[self.allowed.admits(ranked)]
            found = bits.distinct(np.vstack([found, ranked]))
            if 2 * len(inside) < len(rows) and not self.work.out_of_time():
                self.guidance = min(max(1e-3, 8 * self.guidance), 1e4)
                walker = self._walker(price)
            elif len(found) < count and length:
                # Long walks all end at the same few optima; shorter ones also stop at the next best.
                starts = min(2 * starts, 8 * count + 200)
                length //= 5
            else:
                break
        return Ranking.of(price, self.allowed, found, count)

    def draw(self, price: Price, count: int) -> Walks:
        """Return random starts and their prices, whatever the limits. With no links they are uniform."""
        features = self.blocks.gather(price.factor)

        def run(part: slice, rng: np.random.Generator) -> Walks:
            signs = self._starts(part.stop - part.start, rng)[0]
            bands = pieces(len(signs), 40_000 / self.size)  # small enough to stay in the cache
            images = np.vstack([signs[band].astype(float) @ features for band in bands])
            return signs, np.einsum("ij,ij->i", images, images)

        return self._in_pieces(run, pieces(count, bits.CHUNK_CELLS / self.size))

    def split(self, price: Price, quotas: np.ndarray) -> np.ndarray:
        """Return one cheap packed row that treats this many in each stratum. There must be no links."""
        states = self.work.seeds(1)
        signs = dealt_signs(self.blocks.kind_starts, self.blocks.counts_of_quotas(quotas[None]), states)
        ByWindows(price, self.blocks).walk(signs, states, 200)
        return self.blocks.to_rows(signs)[0]

    def _walker(self, price: Price) -> Walker:
        return walker_for(price.guided(self.allowed.limits, self.guidance), self.blocks, self.by_flips)

    def _in_pieces(self, run: Callable[[slice, np.random.Generator], Walks], parts: list[slice]) -> Walks:
        def packed(part: slice, rng: np.random.Generator) -> Walks:
            signs, values = run(part, rng)
            return self.blocks.to_rows(signs), values

        results = self.work.seeded(packed, parts)
        return np.vstack([rows for rows, _ in results]), np.concatenate([values for _, values in results])

    def _starts(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return random starts as signs, and the state of each one's random numbers."""
        counts = self.blocks.draw_counts(count, rng)
        if len(counts) < count and len(self.known):
            picked = self.known[rng.integers(len(self.known), size=count - len(counts))]
            counts = np.vstack([counts, self.blocks.counts_of(picked)])
        states = rng.integers(0, 2**64, len(counts), dtype=np.uint64)
        return dealt_signs(self.blocks.kind_starts, counts, states), states

    def _walks(self, walker: Walker, starts: int, length: int, needed: int) -> Walks:
        """Return each walk's end and its price. Past the time limit, only `needed` short walks are made."""

        def run(part: slice, rng: np.random.Generator) -> Walks:
            late = self.work.out_of_time()
            signs, states = self._starts(0 if late and part.start >= needed else part.stop - part.start, rng)
            return signs, walker.walk(signs, states, min(length, walker.length(0)) if late else length)

        size = min(budgets.PIECE_WORK / (walker.work(length) + 100 * self.size), max(16, starts / 8))
        return self._in_pieces(run, pieces(starts, size))
