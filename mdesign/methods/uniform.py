"""Baselines that are uniform over a set of assignments: complete randomization, rerandomization, pairs.

A small set is listed in full. For a large one a random pool is stored, and that pool is the design.
"""

import math
from collections.abc import Callable

import numpy as np

from mdesign.engines.price import Price
from mdesign.engines.search import Search
from mdesign.errors import InputError, NoDesignError
from mdesign.methods.matching import matched_pairs
from mdesign.methods.trading import even_pool
from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.distribution import Distribution
from mdesign.model.limits import DENSE_UNITS, max_partitions
from mdesign.model.problem import Problem, Solution
from mdesign.model.sampling import list_unconstrained, stratified_moment
from mdesign.model.scores import whitened
from mdesign.model.units import expand
from mdesign.work import Work

DEFAULT_ACCEPTANCE = 0.01
DRAW_CELLS = 3e9
"""Units times draws that a default run may spend; a run may spend ten times that before it is refused."""


def pool_size(problem: Problem, affordable: float = math.inf) -> int:
    """Partitions in a random pool: as asked, or as many as storage and the method's cost make easy."""
    n, asked = problem.allowed.n, problem.settings.draws
    if asked and asked > max_partitions(n):
        raise InputError(f"--draws {asked} is past the limit of {max_partitions(n):,} for {n:,} units.")
    return asked or int(max(1_000, min(10_000 if n <= DENSE_UNITS else 5_000, 1e8 / n, affordable)))


def _check_yield(found: int, tried: int, wanted: int, most: float, problem: Problem, work: Work) -> None:
    """Give up as soon as it is plain that `most` tries will not do."""
    if (found + 3) * most * work.effort < wanted * tried:
        rules = "; ".join(problem.allowed.described) or "none"
        raise NoDesignError(
            f"{problem.settings.method} could use {found:,} of {tried:,} random draws, too few to gather "
            f"{wanted:,}. Loosen the threshold or the constraints ({rules}), lower --draws, or use "
            "--method minimax, which searches for such assignments."
        )


def collect(
    draw: Callable[[int], np.ndarray], count: int, batch: int, most: float, problem: Problem, work: Work
) -> np.ndarray:
    """`count` rows that keep the constraints, from at most about `most` tries. `draw` may itself reject."""
    allowed = problem.allowed
    kept: list[np.ndarray] = []
    found = tried = 0
    while found < count and not (found and work.out_of_time()):
        _check_yield(found, tried, count, most, problem, work)
        rows = draw(batch)
        kept.append(rows[allowed.admits(rows)] if allowed.constrained else rows)
        found, tried = found + len(kept[-1]), tried + batch
        work.report(f"Drawing: {min(found, count):,} of {count:,}")
    return np.vstack(kept)[:count]


def _listable(allowed: Allowed) -> bool:
    return allowed.count_unconstrained() <= max_partitions(allowed.n) // 2


def _listed(frame: Allowed, allowed: Allowed) -> np.ndarray:
    rows = list_unconstrained(frame)
    rows = rows[allowed.admits(rows)]
    if not len(rows):
        raise NoDesignError(
            "No assignment that this method can make keeps the constraints "
            f"({'; '.join(allowed.described)}). Loosen or remove one."
        )
    return rows


def _sampler(
    frame: Allowed, scores: np.ndarray, work: Work
) -> Callable[[int], tuple[np.ndarray, np.ndarray]]:
    search, price = Search(Allowed(frame.stratum), work), Price.quadratic(scores)
    return lambda count: search.draw(price, count)


def _uniform_over(frame: Allowed, problem: Problem, work: Work) -> Solution:
    """Complete randomization within the frame's strata, given the problem's constraints."""
    allowed, n = problem.allowed, problem.allowed.n
    # With unequal arms and leftovers, uniform over all allowed would miss each unit's probability.
    if _listable(frame) and (allowed.mirrored or (frame.quotas[0] == frame.quotas[1]).all()):
        return Solution(Distribution.of(n, _listed(frame, allowed), None, allowed.mirrored), "enumerate")
    count, tickets = pool_size(problem), None
    if allowed.mirrored:
        sample = _sampler(frame, np.zeros((n, 1)), work)
        batch = max(count, 4_000_000 // n) if allowed.constrained else count
        rows = collect(lambda size: sample(size)[0], count, batch, DRAW_CELLS / n + count, problem, work)
    else:
        rows, tickets = even_pool(allowed, count, None, work)
    moment = stratified_moment(frame) if n <= DENSE_UNITS and not allowed.constrained else None
    return Solution(
        Distribution.of(n, rows, tickets, allowed.mirrored), "sample", sampled=True, procedure_moment=moment
    )


def complete(problem: Problem, work: Work) -> Solution:
    if not problem.allowed.mirrored and problem.allowed.constrained:
        raise InputError(
            "With both unequal arms and constraints, complete randomization would not give every unit the "
            "same probability of treatment. Use --method minimax, which does."
        )
    return _uniform_over(problem.allowed, problem, work)


def _whitened_covariates(problem: Problem) -> np.ndarray:
    scores = whitened(expand(problem.units.covariates_by_name, problem.units.n)[1])
    return scores if scores.size else np.zeros((problem.units.n, 1))


def pairs(problem: Problem, work: Work) -> Solution:
    work.report("Matching pairs")
    pair = matched_pairs(_whitened_covariates(problem), problem.allowed.stratum)
    return _uniform_over(Allowed(pair), problem, work)


def rerandomization(problem: Problem, work: Work) -> Solution:
    """Morgan and Rubin: uniform over the assignments whose Mahalanobis distance is small.

    An acceptance probability is met by the distances' own quantile, not by the chi-square approximation.
    """
    allowed, settings, n = problem.allowed, problem.settings, problem.allowed.n
    scores = _whitened_covariates(problem) / np.sqrt(allowed.spread)
    distance, acceptance = Price.quadratic(scores), settings.acceptance or DEFAULT_ACCEPTANCE
    threshold = settings.threshold
    if _listable(allowed):
        rows = _listed(allowed, allowed)
        values = distance(rows)
        if threshold is None:
            fewest = 1 if settings.acceptance else math.ceil(1 / settings.alpha)
            threshold = np.sort(values)[
                min(max(fewest, math.ceil(acceptance * len(rows) - 1e-9)), len(rows)) - 1
            ]
        accepted = rows[values <= threshold + distance.tolerance(threshold)]
        if not len(accepted):
            raise NoDesignError(
                f"No assignment has a Mahalanobis distance within {threshold:g}; the least is "
                f"{values.min():.6g}. Raise --threshold."
            )
        note = (
            f"Accepts the {len(accepted):,} of {len(rows):,} partitions with Mahalanobis distance up to "
            f"{threshold:.6g}."
        )
        return Solution(Distribution.of(n, accepted, None, True), "enumerate", notes=(note,))

    rows = _accepted_pool(problem, scores, acceptance, work)
    note = f"Accepts assignments with Mahalanobis distance up to {threshold or distance(rows).max():.6g}."
    return Solution(Distribution.of(n, rows, None, True), "sample", sampled=True, notes=(note,))


def _accepted_pool(problem: Problem, scores: np.ndarray, acceptance: float, work: Work) -> np.ndarray:
    allowed, threshold = problem.allowed, problem.settings.threshold
    count = pool_size(problem, DRAW_CELLS * acceptance / allowed.n)
    sample, batch = _sampler(allowed, scores, work), max(200, 16_000_000 // allowed.n)
    most = 10 * DRAW_CELLS / allowed.n
    if threshold is not None:

        def accepted_among(size: int) -> np.ndarray:
            rows, values = sample(size)
            return rows[values <= threshold]

        return collect(accepted_among, count, batch, most, problem, work)

    wanted = math.ceil(count / acceptance)
    if wanted > most * work.effort:
        raise InputError(
            f"Accepting {acceptance:g} of draws for {allowed.n:,} units needs {wanted:.3g} of them, which "
            "is too slow. Raise --acceptance or --effort, lower --draws, or use --method minimax."
        )
    best, least, seen, tried = bits.empty(allowed.n), np.zeros(0), 0, 0
    while seen < wanted and not (seen and work.out_of_time()):
        _check_yield(seen, tried, wanted, most, problem, work)
        rows, values = sample(batch if allowed.constrained else min(batch, wanted - seen))
        keep = np.flatnonzero(allowed.admits(rows))[: wanted - seen] if allowed.constrained else slice(None)
        tried, seen = tried + len(rows), seen + len(values[keep])
        best, least = np.vstack([best, rows[keep]]), np.concatenate([least, values[keep]])
        order = np.argpartition(least, count - 1)[:count] if len(least) > count else slice(None)
        best, least = best[order], least[order]
        work.report(f"Drawing: {seen:,} of {wanted:,}")
    return best[np.argsort(least, kind="stable")[: math.ceil(seen * acceptance)]]
