"""What the methods that are uniform over a set of assignments share.

A small set is listed in full. For a large one a random pool is stored, and that pool is the design.
"""

import math
from collections.abc import Callable

import numpy as np

from mdesign.errors import InputError, NoDesignError
from mdesign.model.allowed import Allowed
from mdesign.model.groups import Groups
from mdesign.model.problem import Problem, Solution
from mdesign.model.sampling import list_unconstrained, stratified_moment
from mdesign.model.scores import whitened
from mdesign.model.space import Space
from mdesign.model.units import expand
from mdesign.optimizer.engines.price import Price
from mdesign.optimizer.engines.search import Search
from mdesign.optimizer.pools.trading import even_pool
from mdesign.options.limits import DENSE_UNITS, max_dealt, max_partitions
from mdesign.work import Work

DRAW_CELLS = 3e9
"""Units times draws that a default run may spend; a run may spend ten times that before it is refused."""
DEALT_DRAWS = 24_000
"""Assignments in a default pool of several arms."""


def asked_draws(problem: Problem, most: int, among: str = "") -> int | None:
    """Return --draws if it was given, or raise if it is above `most`."""
    asked = problem.settings.draws
    if asked and asked > most:
        raise InputError(
            f"--draws {asked} is past the limit of {most:,} for {problem.space.n:,} units{among}."
        )
    return asked


def pool_size(problem: Problem, affordable: float = math.inf) -> int:
    """Return how many partitions a random pool gets: as asked, or as storage and the method's cost allow."""
    space = problem.space
    n = space.n
    if isinstance(space, Groups):
        most = (2 if n > DENSE_UNITS else 1) * max_partitions(n) // space.count
        return asked_draws(problem, most, f" in {space.count} groups") or int(
            min(most // 2, max(1_000, min(DEALT_DRAWS / len(space.deals_for(1_000)), affordable)))
        )
    default = max(1_000, min(10_000 if n <= DENSE_UNITS else 5_000, 1e8 / n, affordable))
    return asked_draws(problem, max_partitions(n)) or int(default)


def check_yield(found: int, tried: int, wanted: int, most: float, problem: Problem, work: Work) -> None:
    """Raise as soon as it is plain that `most` tries will not find the rows that are wanted."""
    if (found + 3) * most * work.effort < wanted * tried:
        rules = "; ".join(problem.space.described) or "none"
        raise NoDesignError(
            f"{problem.settings.method} could use {found:,} of {tried:,} random draws, too few to gather "
            f"{wanted:,}. Loosen the threshold or the constraints ({rules}), lower --draws, or use "
            "--method minimax, which searches for such assignments."
        )


def collect(
    draw: Callable[[int], np.ndarray], count: int, batch: int, most: float, problem: Problem, work: Work
) -> np.ndarray:
    """Return `count` rows that keep the constraints, from at most about `most` tries.

    `draw` may itself reject some of its tries. If time runs out, there are fewer rows.
    """
    space = problem.space
    kept: list[np.ndarray] = []
    found = tried = 0
    while found < count and not (found and work.out_of_time()):
        check_yield(found, tried, count, most, problem, work)
        rows = draw(batch)
        kept.append(rows[space.admits(rows)] if space.constrained else rows)
        found += len(kept[-1])
        tried += batch
        work.report(f"Drawing, {min(found, count):,} of {count:,}", found, count)
    return np.vstack(kept)[:count]


def listable(space: Space) -> bool:
    if isinstance(space, Groups):
        return space.count_unconstrained() * space.count <= max_dealt(space.n) // 2
    return space.count_unconstrained() <= max_partitions(space.n) // (2 if space.mirrored else 1)


def listed(frame: Space, space: Space) -> np.ndarray:
    """Return every row of the frame that is allowed, or raise if there is none."""
    rows = list_unconstrained(frame)
    rows = rows[space.admits(rows)]
    if not len(rows):
        raise NoDesignError(
            "No assignment that this method can make keeps the constraints "
            f"({'; '.join(space.described)}). Loosen or remove one."
        )
    return rows


def sampler(frame: Space, scores: np.ndarray, work: Work) -> Callable[[int], tuple[np.ndarray, np.ndarray]]:
    """Return a function that draws rows in the frame's strata, with their squared imbalance in `scores`."""
    price = Price.quadratic(scores)
    if isinstance(frame, Groups):
        return lambda count: (rows := frame.draw(count, work.rng), price.within(frame, rows))
    search = Search(Allowed(frame.stratum), work)
    return lambda count: search.draw(price, count)


def uniform_over(frame: Space, problem: Problem, work: Work) -> Solution:
    """Return complete randomization within the frame's strata, given the problem's constraints."""
    space = problem.space
    n = space.n
    # With unequal arms and leftovers, uniform over all allowed would miss each unit's probability.
    if listable(frame) and (space.mirrored or np.array_equal(*problem.allowed.quotas)):
        return Solution(space.dealt(listed(frame, space)), "enumerate")
    count = pool_size(problem)
    tickets = None
    if space.mirrored:
        sample = sampler(frame, np.zeros((n, 1)), work)
        batch = max(count, 4_000_000 // n) if space.constrained else count
        rows = collect(lambda size: sample(size)[0], count, batch, DRAW_CELLS / n + count, problem, work)
        rows = space.canonical(rows)  # a partition that came up twice must not be twice as likely
    else:
        rows, tickets = even_pool(problem.allowed, count, None, work)
    has_formula = n <= DENSE_UNITS and not space.constrained
    moment = stratified_moment(frame) if isinstance(frame, Allowed) and has_formula else None
    return Solution(space.dealt(rows, tickets), "sample", sampled=True, procedure_moment=moment)


def whitened_covariates(problem: Problem) -> np.ndarray:
    scores = whitened(expand(problem.units.predictors, problem.units.n)[1])
    return scores if scores.size else np.zeros((problem.units.n, 1))
