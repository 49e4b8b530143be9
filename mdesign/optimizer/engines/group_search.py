"""The search among equal groups: each two in turn even out what they hold, by the two-arm tabu walk.

Two groups' total is fixed while they swap, so shortening their difference lowers the sum of all squares.
"""

import numpy as np

from mdesign.model.groups import Groups
from mdesign.optimizer.engines import budgets, tabu
from mdesign.optimizer.engines.compiled import compiled
from mdesign.optimizer.engines.price import Price, Ranking
from mdesign.optimizer.engines.windows import WINDOW, pick_window, refine
from mdesign.options.limits import DENSE_UNITS
from mdesign.work import Work, pieces


@compiled
def _swap_by_gram(
    gram: np.ndarray,
    imbalances: np.ndarray,
    kind: np.ndarray,
    label: np.ndarray,
    pair: tuple[int, int],
    steps: int,
    state: np.ndarray,
) -> None:
    """Even out two groups by one walk. `imbalances` stays each group's sum of the Gram matrix's rows."""
    first, second = pair
    members = np.flatnonzero((label == first) | (label == second))
    window = members[pick_window(kind[members], np.cumsum(np.diag(gram)[members]), state)]
    size = len(window)
    local = np.empty((size, size))
    imbalance = np.empty(size)
    sign = np.empty(size, dtype=np.int8)
    for a in range(size):
        i = window[a]
        sign[a] = 1 if label[i] == first else -1
        imbalance[a] = imbalances[first, i] - imbalances[second, i]
        for b in range(size):
            local[a, b] = gram[i, window[b]]
    costs = tabu.swap_costs(local, kind[window])
    tabu.walk(local, costs, imbalance, sign, np.zeros((size, 0)), np.zeros(0), np.zeros(0), steps, state)
    for a in range(size):
        i = window[a]
        group = first if sign[a] > 0 else second
        if group != label[i]:
            for k in range(len(gram)):
                imbalances[label[i], k] -= gram[i, k]
                imbalances[group, k] += gram[i, k]
            label[i] = group


@compiled
def _swap_by_features(
    features: np.ndarray,
    leverage: np.ndarray,
    kind: np.ndarray,
    label: np.ndarray,
    pair: tuple[int, int],
    steps: int,
    state: np.ndarray,
) -> None:
    """Even out two groups by walks in windows, where the units are too many for a Gram matrix."""
    first, second = pair
    members = np.flatnonzero((label == first) | (label == second))
    sign = np.empty(len(features), dtype=np.int8)
    for i in members:
        sign[i] = 1 if label[i] == first else -1
    windows = 1 + int(np.sqrt(features.size) / 400)
    no_directions = np.zeros((len(features), 0))
    refine(features, leverage, kind, members, sign, no_directions, np.zeros(0), windows, steps, state)
    for i in members:
        label[i] = first if sign[i] > 0 else second


@compiled
def _even_out(
    matrix: np.ndarray,
    leverage: np.ndarray | None,
    kind: np.ndarray,
    labels: np.ndarray,
    groups: int,
    seeds: np.ndarray,
    visits: int,
    steps: int,
) -> None:
    """Improve each row of labels in place. With no `leverage`, `matrix` is Gram's, and else the features."""
    for start in range(len(labels)):
        label = labels[start]
        state = seeds[start : start + 1].copy()
        if leverage is None:
            imbalances = np.zeros((groups, len(matrix)))
            for i in range(len(matrix)):
                for k in range(len(matrix)):
                    imbalances[label[i], k] += matrix[i, k]
        for visit in range(visits):
            first = visit % groups
            pair = (first, (first + 1 + visit // groups % (groups // 2)) % groups)
            if leverage is None:
                _swap_by_gram(matrix, imbalances, kind, label, pair, steps, state)
            else:
                _swap_by_features(matrix, leverage, kind, label, pair, steps, state)


class GroupSearch:
    def __init__(self, groups: Groups, work: Work) -> None:
        self.groups = groups
        self.work = work
        self.guidance = 0.0
        self.known = np.zeros((0, groups.n), dtype=np.uint8)
        self.linked = np.isin(
            np.arange(groups.n), [unit for link in groups.links for unit in (link.first, link.second)]
        )
        # Only units of a kind swap. Strata of one act as one kind, and a linked unit stays where it starts.
        kind = np.where(groups.stratum_sizes[groups.stratum] == 1, -1, groups.stratum)
        self.kind = np.where(self.linked, groups.n + np.arange(groups.n), kind)
        self.order = np.argsort(self.kind, kind="stable")

    def cheapest(self, price: Price, count: int, budget: float) -> Ranking:
        """Return the best `count` partitions from about `budget` work, and from at least `count` starts."""
        groups = self.groups
        found = self.known[:0]
        size = min(WINDOW, 2 * groups.n // groups.count + 1)
        visits = groups.count * max(3, groups.count - 1 if size < 20 else groups.count // 2)
        overhead = 30 * size * size + 5_000
        fewest = 3 + size // 8
        steps = int(
            np.clip((budget / count / visits - overhead) / budgets.step_work(size), fewest, size + 10)
        )
        start_work = visits * (steps * budgets.step_work(size) + overhead)
        starts = max(count, int(budget / start_work))
        for _ in range(8):
            rows = self._walks(
                price.guided(groups.limits, self.guidance), starts, visits, steps, start_work, count
            )
            inside = groups.admits(rows) if groups.constrained else np.ones(len(rows), dtype=bool)
            found = Ranking.of(price, groups, np.vstack([found, rows[inside]]), count).rows
            if groups.limits and 2 * inside.sum() < len(rows) and not self.work.out_of_time():
                self.guidance = min(max(1e-2, 8 * self.guidance), 1e4)
            elif len(found) < count and visits:
                # Long walks all end at the same few optima; shorter ones also stop at the next best.
                starts = min(2 * starts, 8 * count + 200)
                visits = visits // 3
                steps = fewest
            else:
                break
        return Ranking.of(price, groups, found, count)

    def _starts(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return random rows, with each link mended by a swap within a stratum wherever one can be made."""
        groups = self.groups
        rows = groups.draw(count, rng)
        for link in groups.links:
            broken = np.flatnonzero((rows[:, link.first] == rows[:, link.second]) != (link.sign > 0))
            free = np.flatnonzero((groups.stratum == groups.stratum[link.second]) & ~self.linked)
            if len(free) and len(broken):
                suits = (rows[broken][:, free] == rows[broken, link.first, None]) == (link.sign > 0)
                partner = free[(suits + rng.random(suits.shape)).argmax(axis=1)]
                rows[broken, partner], rows[broken, link.second] = (
                    rows[broken, link.second],
                    rows[broken, partner],
                )
        return rows

    def _walks(
        self, price: Price, starts: int, visits: int, steps: int, start_work: float, needed: int
    ) -> np.ndarray:
        """Return the row at which each walk ends. Past the time limit, only `needed` walks are made."""
        features = price.factor[self.order] / (np.linalg.norm(price.factor) or 1)
        dense = self.groups.n <= DENSE_UNITS
        kind = self.kind[self.order]
        matrix = features @ features.T if dense else np.ascontiguousarray(features)
        leverage = None if dense else np.square(matrix).sum(axis=1)
        parts = pieces(starts, min(budgets.PIECE_WORK / start_work, max(16, starts / 8)))

        def run(part: slice, rng: np.random.Generator) -> np.ndarray:
            late = self.work.out_of_time()
            count = 0 if late and part.start >= needed else part.stop - part.start
            labels = np.ascontiguousarray(self._starts(count, rng)[:, self.order])
            seeds = rng.integers(0, 2**64, count, dtype=np.uint64)
            _even_out(matrix, leverage, kind, labels, self.groups.count, seeds, visits, steps)
            return labels[:, np.argsort(self.order)]

        return np.vstack(self.work.seeded(run, parts))
