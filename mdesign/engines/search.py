"""The search engine: tabu walks from many random starts. It proves nothing."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mdesign.engines import budgets, tabu
from mdesign.engines.blocks import Blocks
from mdesign.engines.price import Price, Ranking
from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.limits import DENSE_UNITS
from mdesign.work import Work, pieces

Walks = tuple[np.ndarray, np.ndarray]


class Search:
    def __init__(self, allowed: Allowed, work: Work) -> None:
        self.allowed, self.work = allowed, work
        self.blocks = Blocks.of(allowed)
        self.size = len(self.blocks.kind)
        self.directions = np.array([limit.direction for limit in allowed.limits]).reshape(-1, allowed.n).T
        self.bounds = np.array([limit.bound for limit in allowed.limits])
        self.guidance = 0.0
        """How hard the price is bent toward the limits; it grows while walks end outside them."""
        self.known = bits.empty(allowed.n)
        """Allowed assignments, whose counts serve as starts where random ones miss the quotas."""

    def cheapest(self, price: Price, count: int, budget: float) -> Ranking:
        """The best `count` from about `budget` work, and from at least `count` walks."""
        starts, steps, windows = self._plan(price.factor.shape[1], count, budget)
        found = bits.empty(self.allowed.n)
        for _ in range(8):
            rows, values = self._walks(
                price.guided(self.allowed.limits, self.guidance), starts, steps, windows, count
            )
            inside = np.flatnonzero(np.isfinite(values))
            ranked = self.allowed.canonical(rows[inside[np.argsort(values[inside], kind="stable")]])
            ranked = ranked if self.guidance else ranked[:count]
            if self.allowed.constrained:
                ranked = ranked[self.allowed.admits(ranked)]
            found = bits.distinct(np.vstack([found, ranked]))
            if 2 * len(inside) < len(rows) and not self.work.out_of_time():
                self.guidance = min(max(1e-3, 8 * self.guidance), 1e4)
            elif len(found) < count and steps:
                # Long walks all end at the same few optima; shorter ones also stop at the next best.
                starts, steps = min(2 * starts, 8 * count + 200), steps // 5
            else:
                break
        return Ranking.of(price, self.allowed, found, count)

    def draw(self, price: Price, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Random starts and their prices (inf if off limits). They are uniform if there are no links."""
        walk = self._window_walk(price)

        def run(part: slice, rng: np.random.Generator) -> Walks:
            return walk(*self._starts(part.stop - part.start, rng), 0, 0)

        return self._in_pieces(run, pieces(count, bits.CHUNK_CELLS / self.size))

    def split(self, price: Price, quotas: np.ndarray) -> np.ndarray:
        """One cheap packed row that treats this many in each stratum. For a search with no links."""
        counts = self.blocks.counts_of_quotas(quotas[None])
        return self.blocks.to_rows(self._window_walk(price)(counts, self.work.seeds(1), 200, 150)[0])[0]

    def _window_walk(self, price: Price) -> Callable[..., Walks]:
        blocks = self.blocks
        features, directions = blocks.gather(price.factor), blocks.gather(self.directions)
        leverage = np.square(features).sum(axis=1)
        return partial(
            tabu.search_windows, features, leverage, blocks.kind, directions, self.bounds, blocks.kind_starts
        )

    def _in_pieces(self, run: Callable[[slice, np.random.Generator], Walks], parts: list[slice]) -> Walks:
        def packed(task: tuple[slice, int]) -> Walks:
            signs, values = run(task[0], np.random.default_rng(task[1]))
            return self.blocks.to_rows(signs), values

        results = list(self.work.map(packed, zip(parts, self.work.seeds(len(parts)).tolist(), strict=True)))
        return np.vstack([rows for rows, _ in results]), np.concatenate([values for _, values in results])

    def _plan(self, rank: int, count: int, budget: float) -> tuple[int, int, int]:
        """Starts, steps in each walk, and windows for each start."""
        if self.size <= DENSE_UNITS:
            fewest = self._descent(rank)
            steps = int(np.clip(budget / count / budgets.step_work(self.size), fewest, 2 * self.size + 100))
            return max(count, int(budget / (steps * budgets.step_work(self.size)))), steps, 0
        steps = 40 if rank > 30 else 150
        window_work = steps * budgets.step_work(tabu.WINDOW) + tabu.WINDOW**2 * (12 + rank / 3)
        # A random start is off by the root of n in each direction, and a window mends only so much.
        fewest = 2 + int(np.sqrt(rank * self.size) / 120)
        return count, steps, max(fewest, int(budget / count / window_work))

    def _stages(self, rank: int, steps: int) -> tuple[int, int, int]:
        """Steps over all blocks, then the size and steps of a fine walk that takes the rest of the work.

        Near twins exist only among many units in few dimensions.
        """
        coarse = self._descent(rank)
        if rank > budgets.FINE_RANK or self.size < budgets.FINE_UNITS or steps < 1.2 * coarse:
            return steps, 0, 0
        size = min(64, self.size // 3)
        return coarse, size, int((steps - coarse) * budgets.step_work(self.size) / budgets.step_work(size))

    def _descent(self, rank: int) -> int:
        """The steps that take a random start to a local optimum."""
        return 4 + min(self.size // 5, int(2 * np.sqrt(rank * self.size) / 5))

    def _starts(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Counts by kind, and a seed, for each start."""
        counts = self.blocks.draw_counts(count, rng)
        if len(counts) < count and len(self.known):
            picked = self.known[rng.integers(len(self.known), size=count - len(counts))]
            counts = np.vstack([counts, self.blocks.counts_of(picked)])
        return counts, rng.integers(0, 2**64, len(counts), dtype=np.uint64)

    def _walks(self, price: Price, starts: int, steps: int, windows: int, needed: int) -> Walks:
        """The end of each walk and its price. Past the time limit, only `needed` short walks are made."""
        blocks, kind_starts = self.blocks, self.blocks.kind_starts
        features, directions = blocks.gather(price.factor), blocks.gather(self.directions)
        linear = blocks.gather(price.linear[:, None])[:, 0]
        scale = np.square(features).sum() + np.abs(linear).sum() or 1.0
        features, linear = features / np.sqrt(scale), linear / scale
        leverage = np.square(features).sum(axis=1)
        if not windows:
            gram = features @ features.T
            costs = tabu.swap_costs(gram, blocks.kind)

        def run(part: slice, rng: np.random.Generator) -> Walks:
            late = self.work.out_of_time()
            count = 0 if late and part.start >= needed else part.stop - part.start
            shared = (directions, self.bounds, kind_starts, *self._starts(count, rng))
            length = min(steps, 30) if late else steps
            if windows:
                return tabu.search_windows(
                    features, leverage, blocks.kind, *shared, 1 if late else windows, length
                )
            return tabu.search_whole(
                gram, costs, linear, *shared, *self._stages(price.factor.shape[1], length)
            )

        walk_work = steps * (
            windows * budgets.step_work(tabu.WINDOW) if windows else budgets.step_work(self.size)
        )
        size = min(budgets.PIECE_WORK / (walk_work + 100 * self.size), max(16, starts / 8))
        return self._in_pieces(run, pieces(starts, size))
