"""The inference-constrained mixed-strategy optimal design (MSOD) of Kallus (2021).

It has the least worst case under the cap, and is found by column generation. See "Finding the design" in
docs/method.md.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from mdesign.errors import InputError, NoDesignError
from mdesign.model import bits
from mdesign.model.guarantees import PROOF_TOLERANCE
from mdesign.model.problem import Problem, Solution
from mdesign.optimizer.engines import budgets
from mdesign.optimizer.engines.price import Price
from mdesign.optimizer.methods.merged import within_cap
from mdesign.optimizer.methods.method import (
    KERNEL_OPTIONS,
    Method,
    covers_all_designs,
    kernel_balance,
    ridge_detail,
)
from mdesign.optimizer.pools import pricing
from mdesign.optimizer.pools.candidates import Candidates
from mdesign.optimizer.pools.growth import grow
from mdesign.optimizer.pools.sources import candidates_for
from mdesign.optimizer.pools.spreading import spread_rows
from mdesign.optimizer.pools.tickets import ticketed
from mdesign.optimizer.pools.trading import even_pool
from mdesign.optimizer.weighting import cooling, interior
from mdesign.optimizer.weighting.interior import QUICK_RANK
from mdesign.optimizer.weighting.pool import PERFECT, Pool, WeightedPool, fewest_partitions, slack_limit
from mdesign.optimizer.weighting.relaxation import relaxation_bound
from mdesign.optimizer.weighting.whole_numbers import whole_number_bound
from mdesign.options.limits import DENSE_UNITS
from mdesign.work import Work

SPREAD_SURPLUS = 1.2
"""A spread pool holds this many times the partitions that the cap needs, so the weights have some choice."""
SPREAD_WEIGHTING = 0.01
"""The share of the usual effort that goes to weighting a spread pool.

The cap leaves the weights so little freedom that a few steps settle them.
"""
SPREAD_PROCEDURE = (
    "a restricted randomization, based on Kallus's inference-constrained design, that searches for many "
    "allocations which balance the covariates well and differ from one another, and gives them nearly equal "
    "probabilities; it gives up the least worst-case variance for the power of the test"
)


def minimax(problem: Problem, work: Work) -> Solution:
    settings = problem.settings
    rank = problem.features.shape[1]
    candidates = candidates_for(problem, rank, work)
    is_recommended = settings.kernel.type == "auto" and settings.spread > 0
    cap = candidates.settle_cap(for_power=is_recommended and not settings.waves)
    if candidates.sized_for_power:
        try:
            return within_cap(problem, _under_cap(problem, candidates, cap), cap, work)
        except NoDesignError:
            # Unequal arms with restrictions may be unable to use so many splits, and still use fewer.
            candidates = candidates_for(problem, rank, work)
            cap = candidates.settle_cap()
    return _under_cap(problem, candidates, cap)


def _under_cap(problem: Problem, candidates: Candidates, cap: Fraction) -> Solution:
    space = problem.space
    features = problem.features
    work = candidates.work
    work.report("Searching for balanced assignments")
    if problem.settings.spread:
        weighted = _spread(problem, candidates, float(cap))
    elif not space.mirrored:
        weighted = _unequal(problem, candidates, float(cap))
    elif not problem.gram.fully_factored:
        weighted = _truncated(problem, candidates, float(cap))
    elif features.shape[1] <= QUICK_RANK:
        weighted = _low_rank(problem, candidates, float(cap))
    else:
        weighted = _high_rank(problem, candidates, float(cap))

    bound = weighted.lower_bound if covers_all_designs(space) else None
    if bound is None or weighted.best_worst_case > bound * (1 + PROOF_TOLERANCE):
        work.report("Bounding the best possible design")
        bound = max(
            bound or 0.0,
            relaxation_bound(problem.gram, weighted.pool, weighted.weights, work),
            whole_number_bound(problem, weighted.pool.rows),
        )
    return Solution(
        ticketed(weighted, cap),
        candidates.engine,
        cap,
        bound,
        weighted.best_worst_case if problem.gram.fully_factored else None,
        sized_for_power=candidates.sized_for_power,
        notes=tuple(candidates.notes),
        procedure=SPREAD_PROCEDURE if problem.settings.spread else None,
    )


def _first_pool(problem: Problem, candidates: Candidates, cap: float, count: int, budget: float) -> Pool:
    ranking = candidates.heuristic(Price.quadratic(problem.features), count, budget)
    candidates.require(ranking, fewest_partitions(cap))
    return Pool.of(problem.space, problem.features, cap, ranking.rows)


def _spread(problem: Problem, candidates: Candidates, cap: float) -> WeightedPool:
    space = problem.space
    features = problem.features
    needed = fewest_partitions(cap)
    count = needed if candidates.sized_for_power else min(int(SPREAD_SURPLUS * needed), candidates.room())
    if not space.mirrored:
        return _traded(problem, candidates, cap, 3 * needed) or _unequal(problem, candidates, cap)
    if space.n > DENSE_UNITS:
        # Among so many units, walks from random starts end far apart with no pushing.
        count = max(count, min(2 * needed, candidates.room()))
        return WeightedPool.uniform(_first_pool(problem, candidates, cap, count, 0))
    pool = Pool.of(space, features, cap, spread_rows(problem.gram, candidates, count))
    if len(pool.rows) < needed:
        pool = pool.extended(_first_pool(problem, candidates, cap, needed, 0).rows)
    if candidates.sized_for_power:
        return WeightedPool.uniform(pool.subset(np.arange(needed)))
    # Here the slack buys equal weights, which serve the test better than a lower average would.
    least = cooling.weigh(pool, 0, candidates.work, share=SPREAD_WEIGHTING)
    even = WeightedPool.uniform(pool)
    room = slack_limit(least.best_worst_case, problem.settings.slack) - least.best_worst_case
    share = room / max(even.best_worst_case - least.best_worst_case, room, PERFECT)
    return replace(least, weights=share * even.weights + (1 - share) * least.weights)


def _likeliest(rows: np.ndarray, tickets: np.ndarray) -> float:
    """Return the greatest probability of any one row, where rows may repeat."""
    which = np.unique(bits.keys(rows), return_inverse=True)[1]
    return float(np.bincount(which, tickets).max() / tickets.sum())


def _traded(problem: Problem, candidates: Candidates, cap: float, count: int) -> WeightedPool | None:
    """Return a pool for unequal arms that is balanced by trades, with its weights.

    Return None if there are constraints, which trades cannot keep, or if trades meet at the same rows so
    often as to break the cap.
    """
    allowed = problem.allowed
    if allowed.constrained:
        return None
    rows, tickets = even_pool(allowed, count, problem.features, candidates.work)
    if allowed.n <= budgets.PRICED_UNEQUAL_UNITS and _likeliest(rows, tickets) > cap:
        return None
    pool = Pool.of(allowed, problem.features, cap, rows)
    weights = tickets / tickets.sum()
    return WeightedPool(pool, weights, pool.worst_case(weights))


def _is_brief(candidates: Candidates) -> bool:
    return candidates.work.effort <= budgets.QUICK_EFFORT and not candidates.exact


def _low_rank(problem: Problem, candidates: Candidates, cap: float) -> WeightedPool:
    budget = candidates.budget
    needed = fewest_partitions(cap)
    first_budget = budget * budgets.FIRST_POOL_SHARE
    if _is_brief(candidates):
        return WeightedPool.uniform(_first_pool(problem, candidates, cap, needed, first_budget))
    pool = _first_pool(problem, candidates, cap, needed + budgets.SPARE_ROWS, first_budget)
    rounds = budgets.pricing_rounds(problem.space.n, candidates.work.effort)
    pool = pricing.explore(pool, candidates, rounds, budget * (1 - budgets.FIRST_POOL_SHARE))
    if _rewards_more_search(problem, candidates, pool):
        pool = pricing.explore(pool, candidates, rounds, budgets.DEEP_WORK - budget)
    return pricing.finish(pool, candidates)


def _rewards_more_search(problem: Problem, candidates: Candidates, pool: Pool) -> bool:
    """Say whether a deeper search is worth its work.

    In few directions the worst case keeps falling with the work, unless whole numbers hold it up.
    """
    is_small = candidates.budget < 0.8 * budgets.DEEP_WORK and pool.points.shape[1] <= budgets.DEEP_RANK
    if candidates.exact or not is_small or problem.space.parts > 1 or candidates.work.effort < 1:
        return False
    worst = pool.worst_case(interior.weigh(pool, tolerance=1e-3).weights)
    return worst > max(1.2 * whole_number_bound(problem, pool.rows), PERFECT)


def _high_rank(problem: Problem, candidates: Candidates, cap: float) -> WeightedPool:
    rank = problem.features.shape[1]
    work = candidates.work
    budget = candidates.budget
    needed = fewest_partitions(cap)
    pool = _first_pool(problem, candidates, cap, needed, 0)
    is_brief = _is_brief(candidates)
    pool = grow(
        pool,
        candidates,
        max(needed, budgets.ROWS_PER_DIRECTION * rank // problem.space.parts),
        budgets.QUICK_BATCHES if is_brief else budgets.GROWTH_BATCHES,
        budgets.GROWTH_SHARE * budget,
    )
    if is_brief:
        return WeightedPool.uniform(pool)

    def supply(current: Pool, matrix: np.ndarray) -> np.ndarray:
        return candidates.heuristic(
            pricing.dual_price(current, matrix), needed // 4 + 4 * rank, budget * budgets.SUPPLY_SHARE
        ).rows

    if not candidates.exact or problem.space.n > budgets.SHARP_UNITS:
        return cooling.weigh(pool, problem.settings.slack, work, supply, budgets.COOLING_SHARE)
    weighted = cooling.weigh(pool, 0, work, supply)
    return pricing.finish(weighted.pool.subset(weighted.weights > 0), candidates)


def _truncated(problem: Problem, candidates: Candidates, cap: float) -> WeightedPool:
    """Return an equally weighted pool for a K of which the search sees only the leading part.

    Many equal weights keep the rest small.
    """
    n = problem.space.n
    needed = fewest_partitions(cap)
    room = candidates.room()
    count = min(room // 2, budgets.ROWS_PER_UNIT * n) if problem.gram.ridge else min(2_000, room)
    pool = _first_pool(problem, candidates, cap, max(needed, count // 10), 0)
    if count > len(pool.rows):
        pool = grow(
            pool, candidates, count - len(pool.rows), budgets.TRUNCATED_BATCHES, budgets.TRUNCATED_WORK
        )
    return WeightedPool.uniform(pool)


def _unequal(problem: Problem, candidates: Candidates, cap: float) -> WeightedPool:
    allowed = problem.allowed
    features = problem.features
    n = allowed.n
    needed = fewest_partitions(cap)
    high_rank = features.shape[1] > QUICK_RANK and n > budgets.SHARP_UNITS
    if allowed.constrained and n > budgets.PRICED_UNEQUAL_UNITS:
        raise InputError(
            f"Constraints with unequal arms serve up to {budgets.PRICED_UNEQUAL_UNITS} units, and there are "
            f"{n:,}. Use --strata in their place, or even arms."
        )
    count = max(needed + 20, min(10 * n, 4_000) if high_rank or problem.gram.ridge else 0)
    if (high_rank or n > budgets.PRICED_UNEQUAL_UNITS) and (
        traded := _traded(problem, candidates, cap, count)
    ):
        return traded
    seen = features[:, :QUICK_RANK] if high_rank else features
    pool = Pool.of(allowed, seen, cap, _first_pool(problem, candidates, cap, needed, 0).rows)
    for balanced_on, count in ((seen, needed), (None, n)):
        rows = even_pool(allowed, count, balanced_on, candidates.work)[0]
        pool = pool.extended(rows[allowed.admits(rows)])
    pool = pool.extended(candidates.search.known[: 5 * n])
    rounds = 8 if n <= budgets.SHARP_UNITS and seen.shape[1] <= QUICK_RANK else 5
    weighted = pricing.finish(pricing.explore(pool, candidates, rounds, candidates.budget), candidates)
    if not high_rank:
        return weighted
    candidates.notes.append(
        f"With constraints and unequal arms, only the kernel's {QUICK_RANK} leading directions were "
        "optimized."
    )
    whole = Pool.of(allowed, features, cap, weighted.pool.rows)
    return WeightedPool(whole, weighted.weights, whole.worst_case(weighted.weights))


def _balance(problem: Problem, solution: Solution) -> str | None:
    spread = problem.settings.spread
    space = problem.space
    if not spread or not space.mirrored:
        return kernel_balance(problem, *ridge_detail(problem))
    # A spread pool meets the ridge only through its weights.
    ridge = ridge_detail(problem) if np.ptp(solution.distribution.tickets) else []
    return kernel_balance(problem, *ridge, *([f"spread {spread:g}"] if space.n <= DENSE_UNITS else []))


METHOD = Method(
    "minimax",
    minimax,
    "the inference-constrained mixed-strategy optimal design of Kallus, which weights allocations so as to "
    "minimize the worst-case variance of the estimated effect",
    KERNEL_OPTIONS | {"ridge", "bounded", "slack", "spread", "engine"},
    _balance,
    optimized=True,
)
