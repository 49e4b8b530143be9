"""The design behind a trial that was randomized elsewhere: its arms, rearranged within each stratum.

Given each stratum's counts, all such arrangements were equally likely. If they are too many to list, the real
one is stored among a random sample of the others. None of those is any likelier to be the real one, so the
test over them stays exact.
"""

import math
from itertools import combinations, product

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model import arm_bits
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Problem, Solution
from mdesign.model.restrictions import strata_of
from mdesign.optimizer.methods.method import Method
from mdesign.optimizer.methods.uniform import asked_draws
from mdesign.options.limits import max_partitions
from mdesign.work import Work, pieces

LISTED = 40_000
UNLIKE_SHARES = 1e-4
"""A p-value, below which the strata are taken to have had their own ratios."""


def _arrangements(counts: list[int]) -> np.ndarray:
    """Return every distinct order of so many units of each arm."""
    size = sum(counts)
    if len(counts) == 1:
        return np.zeros((1, size), np.uint8)
    rest = _arrangements(counts[:-1])
    found = []
    for places in combinations(range(size), counts[-1]):
        rows = np.full((len(rest), size), len(counts) - 1, np.uint8)
        rows[:, np.setdiff1d(np.arange(size), places)] = rest
        found.append(rows)
    return np.vstack(found)


def _shuffled(observed: np.ndarray, stratum: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    rows = np.empty((count, len(observed)), np.uint8)
    order = np.argsort(stratum, kind="stable")
    rows[:, order] = observed[np.argsort(stratum + rng.random((count, len(observed))) / 2, axis=1)]
    return rows


def _warnings(counts: np.ndarray, strata: list[str]) -> tuple[Doubt, ...]:
    from scipy.special import chdtrc

    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    if not freedom or chdtrc(freedom, (np.square(counts - expected) / expected).sum()) > UNLIKE_SHARES:
        return ()
    return (
        Doubt(
            "strata-ratios",
            "The arms' shares differ between the strata, so the analysis will compare the arms within each. "
            f"Check --strata {','.join(strata)}.",
            strata,
        ),
    )


def rearranged(problem: Problem, work: Work) -> Solution:
    assert problem.allocations is not None
    settings = problem.settings
    n = problem.units.n
    arms = len(problem.settings.arm_names)
    observed = arm_bits.unpack(problem.allocations[0], n, arms)
    stratum = strata_of(problem.units, settings.strata)
    counts = np.zeros((stratum.max() + 1, arms), int)
    np.add.at(counts, (stratum, observed), 1)
    log_count = sum(math.lgamma(1 + row.sum()) - sum(map(math.lgamma, 1 + row)) for row in counts)
    if log_count < 1e-9:
        raise InputError(
            "Each stratum has only one arm, so nothing was left to chance. Check --strata and --drawn."
        )
    wanted = asked_draws(problem, max_partitions(n)) or min(10_000, max_partitions(n) // 2)
    if sampled := log_count > math.log(max(wanted, LISTED if n <= 100 else 0)):
        parts = (
            _shuffled(observed, stratum, len(range(wanted - 1)[part]), work.rng)
            for part in pieces(wanted - 1, 4e6 / n)
        )
        rows = np.vstack([problem.allocations, *(arm_bits.pack(part, arms) for part in parts)])
    else:
        each = np.array([np.concatenate(parts) for parts in product(*map(_arrangements, counts.tolist()))])
        rows = arm_bits.pack(each[:, np.argsort(np.argsort(stratum, kind="stable"))], arms)
    distribution = Distribution.of(n, rows, None, False, arms)
    return Solution(distribution, "rearranged", sampled=sampled, warnings=_warnings(counts, settings.strata))


METHOD = Method("complete", rearranged, "complete randomization, made elsewhere")
