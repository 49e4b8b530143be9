"""Column generation with sharp duals: for low rank, for unequal arms, and wherever a proof is in reach.

The weighting program's dual gives each partition a price, and the cheapest join the pool. See "Finding the
design" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from mdesign.optimizer.engines import budgets
from mdesign.optimizer.engines.price import Price, Ranking
from mdesign.optimizer.pools.candidates import Candidates
from mdesign.optimizer.weighting import interior
from mdesign.optimizer.weighting.pool import (
    PERFECT,
    Pool,
    WeightedPool,
    cheapest_weights,
    fewest_partitions,
    slack_limit,
)

CLOSED_GAP = 1e-4
MAX_ROUNDS = 80
SLACK_PASSES = 1
"""The passes of a slow exact engine while the slack is spent. That proves nothing, and more add little."""


def dual_price(pool: Pool, matrix: np.ndarray, multipliers: np.ndarray | None = None) -> Price:
    """Return the price that a dual matrix and its multipliers put on a partition.

    The multipliers are centred, so that multipliers @ W equals multipliers @ (W - E[W]).
    """
    values, vectors = np.linalg.eigh(matrix)
    keep = values > 1e-7 * values[-1]  # dropping a direction only lowers prices, so floors stay valid
    factor = pool.features @ (vectors[:, keep] * np.sqrt(values[keep]))
    return (
        Price.quadratic(factor)
        if multipliers is None or not len(multipliers)
        else Price(factor, multipliers - multipliers.mean())
    )


def price_floor(ranking: Ranking, cap: float) -> float:
    """Return the least mean price under the cap.

    At a dual of trace 1, a proven ranking makes it a lower bound on the worst case.
    """
    return float(cheapest_weights(ranking.values, cap) @ ranking.values) - ranking.margin


def _batch(pool: Pool) -> int:
    """Return how many new partitions to ask for.

    An optimum needs about one for each entry of the moment and each unit.
    """
    rank = pool.points.shape[1]
    return fewest_partitions(pool.cap) + min(rank * (rank + 1) // 2, 150) + 2 * pool.deviations.shape[1] + 20


def _thinned(pool: Pool, price: Price, *weights: np.ndarray) -> Pool:
    """Return the pool with only the rows that carry weight, and a reserve of the cheapest of the rest."""
    used = np.max(weights, axis=0) > 1e-3 * min(pool.cap, 1 / len(pool.rows))
    order = np.argsort(np.where(used, -np.inf, price.within(pool.allowed, pool.rows)), kind="stable")
    return pool.subset(np.sort(order[: used.sum() + _batch(pool)]))


def explore(pool: Pool, candidates: Candidates, rounds: int, budget: float) -> Pool:
    """Return the pool grown by search, at prices that mind both the worst direction and the average."""
    work = candidates.work
    worst = np.inf
    for number in range(rounds):
        if work.out_of_time():
            break
        strict = interior.weigh(pool, tolerance=1e-3)
        before = worst
        worst = pool.worst_case(strict.weights)
        dear = pool.points.shape[1] > interior.QUICK_RANK
        if worst < PERFECT or (
            dear and abs(worst - before) < 2e-3 * worst and pool.drift(strict.weights) < 1e-3
        ):
            break
        work.report(f"Searching, round {number + 1} of {rounds}: worst case {worst:.4g}", number, rounds)
        slack = float(np.clip(candidates.settings.slack, 0.01, 0.1))
        relaxed = interior.weigh(pool, slack_limit(worst, slack), tolerance=1e-3)
        price = dual_price(
            pool, strict.matrix + 2 * relaxed.matrix, strict.multipliers + 2 * relaxed.multipliers
        )
        found = candidates.heuristic(price, _batch(pool), budget / rounds)
        pool = _thinned(pool, price, strict.weights, relaxed.weights).extended(found.rows)
    return pool


def _converge(
    pool: Pool, candidates: Candidates, limit: float | None, keep: np.ndarray
) -> tuple[Pool, np.ndarray, float | None]:
    """Add the cheapest partitions until none would help, and return the pool, its weights and any floor.

    Rows in `keep` stay in the pool.
    """
    work = candidates.work
    cap = pool.cap
    partitions = pool.allowed.count_unconstrained()
    quick = candidates.engine == "enumerate" and partitions < budgets.QUICK_PARTITIONS
    bound: float | None = None
    passes_left = (
        MAX_ROUNDS if quick or limit is None or partitions < budgets.SCIP_PARTITIONS else SLACK_PASSES
    )
    for number in range(MAX_ROUNDS + 1):
        weighting = interior.weigh(pool, limit)
        worst = pool.worst_case(weighting.weights)
        fair = pool.is_fair(weighting.weights)
        if worst < PERFECT and fair:
            return pool, weighting.weights, 0.0
        if (
            (fair and bound and worst <= bound * (1 + CLOSED_GAP))
            or number == MAX_ROUNDS
            or work.out_of_time()
        ):
            break
        work.report(
            f"{'Proving' if limit is None else 'Spending the slack'}, round {number + 1}: worst case "
            f"{worst:.6g}"
        )
        price = dual_price(pool, weighting.matrix, weighting.multipliers)
        known = Ranking.of(price, pool.allowed, pool.rows, _batch(pool))
        enough = price_floor(known, cap) - (CLOSED_GAP if limit is None else 1e-3) * worst / 2
        if not quick:
            found = candidates.before_proof(price, _batch(pool), known.rows)
            known = Ranking.of(price, pool.allowed, np.vstack([known.rows, found]), _batch(pool))
        # The exact engine is dear, so it waits until the search has little to add.
        if quick or price_floor(known, cap) >= enough - 2e-3 * worst * (number < MAX_ROUNDS // 2):
            if (passes_left := passes_left - 1) < 0:
                break
            count = _batch(pool) if candidates.engine == "enumerate" else fewest_partitions(cap)
            ranking = candidates.proven(price, count, known.rows)
            if ranking.proven and limit is None:
                bound = max(bound or 0.0, price_floor(ranking, cap))
            if price_floor(ranking, cap) + ranking.margin >= enough:
                break
            known = Ranking.of(price, pool.allowed, np.vstack([known.rows, ranking.rows]), _batch(pool))
        pool = _thinned(pool, price, weighting.weights).extended(np.vstack([keep, known.rows]))
    return pool, weighting.weights, bound


def finish(pool: Pool, candidates: Candidates) -> WeightedPool:
    """Return weights with the least average among those within the slack of the least worst case.

    That least worst case is proven if there is an exact engine.
    """
    slack = candidates.settings.slack
    if not candidates.exact:
        weighted = interior.settle(pool, slack)
        if pool.allowed.parts == 1:
            return weighted
        # Each partition into groups is stored many times over, so those with a sliver of weight are let go.
        return interior.settle(
            pool.subset(np.argsort(-weighted.weights, kind="stable")[: _batch(pool)]), slack
        )
    pool, safe, bound = _converge(pool, candidates, None, pool.rows[:0])
    least = pool.worst_case(safe)
    if not slack or least < PERFECT or not pool.is_fair(safe):
        return replace(interior.settle(pool, 0), lower_bound=bound)
    wider, relaxed, _ = _converge(pool, candidates, slack_limit(least, slack), pool.rows[safe > 1e-9])
    both = pool.extended(wider.rows)
    return WeightedPool(
        both, both.within(slack, both.placed(wider, relaxed), both.placed(pool, safe)), least, bound
    )
