"""The heuristic of Kallus (2021): the T best-balanced partitions, weighted under the cap."""

import math

import numpy as np

from mdesign.errors import InputError
from mdesign.model.problem import Problem, Solution
from mdesign.optimizer.engines.price import Ranking
from mdesign.optimizer.methods.method import (
    KERNEL_OPTIONS,
    Method,
    covers_all_designs,
    kernel_balance,
    ridge_detail,
)
from mdesign.optimizer.methods.ranked import Ranker
from mdesign.optimizer.pools.pricing import price_floor
from mdesign.optimizer.pools.tickets import ticketed
from mdesign.optimizer.weighting import conic, cooling, interior
from mdesign.optimizer.weighting.pool import PERFECT, Pool, WeightedPool, slack_limit
from mdesign.optimizer.weighting.whole_numbers import whole_number_bound
from mdesign.options.limits import DENSE_UNITS
from mdesign.work import Work


def top_t(problem: Problem, work: Work) -> Solution:
    space = problem.space
    asked = problem.settings.top
    ranker = Ranker(problem, work)
    cap = ranker.candidates.settle_cap()
    notes = ranker.candidates.notes
    needed = math.ceil(1 / cap)
    most = ranker.candidates.room()
    if asked is not None and asked < needed:
        raise InputError(
            f"--top {asked} is too few for a cap of {float(cap):.4g}: weights that small need {needed:,} "
            f"splits to sum to 1. Use --top {needed} or more, or --max-prob "
            f"{math.ceil(1e6 / asked) / 1e6:g}."
        )
    if asked is not None and asked > most:
        raise InputError(f"--top {asked} is past the limit of {most:,} splits for {space.n:,} units.")
    count = asked or max(needed, min(5 * needed + (0 if space.mirrored else 20 * space.n), most // 2))
    ranking = ranker.top(count)
    ranker.candidates.require(ranking, needed)
    if asked and len(ranking.rows) < asked:
        notes.append(f"Only {len(ranking.rows):,} splits {'exist' if ranking.proven else 'were found'}.")

    work.report("Weighting them")
    pool = Pool.of(space, problem.features, float(cap), ranking.rows)
    weighted = _weigh(pool, problem, work, notes)
    # The largest eigenvalue is at least their mean, and no design has a smaller trace than the top's.
    traces = Ranking(pool.rows, pool.lengths, margin=1e-5 * pool.lengths.max())
    bound = (
        max(0.0, price_floor(traces, pool.cap) / pool.points.shape[1])
        if ranking.proven and covers_all_designs(space)
        else None
    )
    if floor := whole_number_bound(problem, pool.rows):
        bound = max(bound or 0.0, floor)
    return Solution(
        ticketed(weighted, cap),
        ranker.candidates.engine,
        cap,
        bound,
        weighted.best_worst_case if problem.gram.fully_factored else None,
        ranking.proven,
        notes=tuple(notes),
    )


def _weigh(pool: Pool, problem: Problem, work: Work, notes: list[str]) -> WeightedPool:
    slack = problem.settings.slack
    uniform = WeightedPool.uniform(pool)
    forced = len(pool.rows) * pool.cap < 1 + 1e-9
    if forced or (pool.allowed.mirrored and uniform.best_worst_case < PERFECT):
        return uniform
    if not problem.gram.fully_factored or (not pool.allowed.mirrored and pool.allowed.n > DENSE_UNITS):
        notes.append("At this size and rank the splits are weighted equally.")
        return uniform
    if work.in_comparison and pool.points.shape[1] <= interior.QUICK_RANK:
        return interior.settle(pool, slack)
    strict = conic.weigh(pool) if conic.fits(pool) else None
    if strict is not None:
        least = pool.worst_case(strict)
        relaxed = conic.weigh(pool, slack_limit(least, slack)) if slack and least > PERFECT else None
        return WeightedPool(pool, strict if relaxed is None else pool.within(slack, relaxed, strict), least)
    cause = "found no optimum" if conic.fits(pool) else "is too slow at this size"
    if pool.allowed.mirrored and pool.points.shape[1] > interior.QUICK_RANK:
        notes.append(f"cvxpy {cause}, so the weights come from the first-order method.")
        return cooling.weigh(pool, slack, work)
    notes.append(f"cvxpy {cause}, so the weights come from the built-in interior-point method.")
    return interior.settle(pool, slack)


def _balance(problem: Problem, solution: Solution) -> str | None:
    """Return what the design balanced, in words.

    A ridge acts through the weights alone, so it is not named where they are equal.
    """
    are_unequal = np.ptp(solution.distribution.tickets) > 0
    return kernel_balance(problem, *(ridge_detail(problem) if are_unequal else ["with equal weights"]))


METHOD = Method(
    "top-t",
    top_t,
    "Kallus's top-T approximation to the inference-constrained mixed-strategy optimal design, which "
    "weights the best-balanced allocations so as to minimize the worst-case variance",
    KERNEL_OPTIONS | {"ridge", "bounded", "slack", "engine", "top"},
    _balance,
    optimized=True,
)
