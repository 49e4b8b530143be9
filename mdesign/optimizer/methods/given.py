"""A set of assignments made elsewhere, taken as it is: each row has one ticket."""

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError, NoDesignError, listing
from mdesign.model.distribution import HARMLESS_DRIFT, MARGINAL_TOLERANCE, Distribution
from mdesign.model.problem import Problem, Solution
from mdesign.optimizer.methods.method import Method
from mdesign.options.limits import max_partitions
from mdesign.work import Work


def given(problem: Problem, work: Work) -> Solution:
    rows = problem.allocations
    space = problem.space
    source = problem.settings.allocations
    if rows is None:
        raise InputError(
            "--method given needs --allocations FILE: a matrix of arms, with a column for each unit."
        )
    arms = len(problem.settings.arm_names)
    as_given = Distribution(space.n, rows, np.ones(len(rows), dtype=np.int64), arms)
    if space.described and not (admitted := space.holds(as_given)).all():
        raise NoDesignError(
            f"{source}: allocations {listing(np.flatnonzero(~admitted) + 1)} break the restrictions "
            f"({'; '.join(space.described)}). Remove those allocations or the restrictions."
        )
    distribution = Distribution.of(space.n, rows, None, False, arms)
    if len(distribution.partitions[0]) > max_partitions(space.n):
        raise InputError(
            f"{source} holds more than the {max_partitions(space.n):,} splits that can be stored for "
            f"{space.n:,} units. Keep a random subset."
        )
    drift = distribution.drift()
    text = (
        f"In {source}, units' probabilities of an arm differ from their mean by up to {drift:.2g}. "
        "The test stays exact, but the difference in means is not exactly unbiased."
    )
    if drift > HARMLESS_DRIFT:
        return Solution(distribution, "given", warnings=(Doubt("unequal-chances", text),))
    return Solution(distribution, "given", notes=(text,) if drift > MARGINAL_TOLERANCE else ())


METHOD = Method(
    "given",
    given,
    "constrained randomization over a set of allocations that was supplied",
    frozenset({"allocations"}),
)
