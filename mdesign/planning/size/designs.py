"""The design on which trials are simulated: the recommended one, or a quicker one with its power."""

from typing import Any, NamedTuple

import numpy as np

from mdesign.model.distribution import Distribution
from mdesign.model.problem import Inputs, Problem
from mdesign.model.units import Units
from mdesign.optimizer.methods.registry import solve
from mdesign.optimizer.pools.sources import candidates_for
from mdesign.optimizer.pools.trading import even_pool
from mdesign.optimizer.weighting.pool import fewest_partitions
from mdesign.options.auto_kernel import with_auto_sized
from mdesign.planning.simulated_tests import drawn_rows
from mdesign.planning.size.question import Question
from mdesign.tables.config import load_settings
from mdesign.work import Work

DESIGNED_UNITS = 250
"""Among more, adjusting gains all that the design would, so complete randomization stands in for it."""
DESIGN_EFFORT = 0.05
SAMPLED_ALLOCATIONS = 800
TRADED_FOR_EACH = (3, 8)
"""The rows that are traded for each split that the cap needs: as `design` does, and then if they repeat."""


class Planned(NamedTuple):
    design: Distribution
    is_complete: bool = False
    is_unweighted: bool = False
    """Whether equally likely splits stand in for those that `design` would weight."""


def design_for(question: Question, units: Units, work: Work) -> Planned:
    n = units.n
    control, treated = question.pair
    is_complete = n > DESIGNED_UNITS
    options: dict[str, Any] = {"alpha": question.alpha}
    options |= {"ratio": question.ratio} if question.contrast else {"treated": f"{treated}:{control}"}
    draws = round(SAMPLED_ALLOCATIONS * max(0.025 / question.tail, 1))
    if is_complete:
        options |= {"method": "complete", "draws": draws}
    else:
        options |= {"kernel": "auto", "effort": DESIGN_EFFORT}
    settings = with_auto_sized(load_settings(None, options)[0], n)[0]
    with Work(int(work.rng.integers(2**31)), work.jobs, settings.effort).running() as search:
        search.in_comparison = True
        problem = Problem.of(Inputs(units, settings), search)
        is_traded = not (is_complete or question.contrast or problem.space.mirrored)
        if is_traded and (planned := _of_unequal_arms(problem, search)):
            return planned
        design = solve(problem, search).distribution
    if question.contrast and len(design.rows) > 2 * draws:
        # Several arms are stored in every order, which is too many rows to count hundreds of times.
        kept = design.rows[drawn_rows(design, work.rng.random(2 * draws))]
        design = Distribution.of(n, kept, np.ones(len(kept), np.int64), False, design.arms)
    return Planned(design, is_complete)


def _of_unequal_arms(problem: Problem, work: Work) -> Planned | None:
    """Return the design of two unequal arms, or None if trades reach too few splits.

    `design` balances such arms by trading units between rows. Among few units the trades meet at the same
    splits so often as to break the cap, and it then spends seconds on weights that give every unit exactly
    the same chance. Power depends little on those, so here the splits that are met most count equally.
    """
    cap = candidates_for(problem, problem.features.shape[1], work).settle_cap(for_power=True)
    needed = fewest_partitions(float(cap))
    usual, more = (needed * each for each in TRADED_FOR_EACH)

    def traded(count: int) -> Distribution:
        rows, tickets = even_pool(problem.allowed, count, problem.features, work)
        return Distribution.of(problem.units.n, rows, tickets, add_mirrors=False)

    if (design := traded(usual)).largest_probability <= cap:
        return Planned(design)
    design = traded(more)
    if len(design.rows) < needed:
        return None
    shuffled = work.rng.permutation(len(design.rows))
    most_met = shuffled[np.argsort(-design.tickets[shuffled], kind="stable")[:needed]]
    return Planned(Distribution.of(design.n, design.rows[most_met], None, False), is_unweighted=True)
