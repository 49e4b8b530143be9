"""The rerandomization of Morgan and Rubin (2012)."""

import math

import numpy as np

from mdesign.errors import InputError, NoDesignError
from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.problem import Problem, Solution
from mdesign.optimizer.engines import enumeration
from mdesign.optimizer.engines.price import Price
from mdesign.optimizer.methods.method import Method, covariate_list, symmetric_only
from mdesign.optimizer.methods.uniform import (
    DRAW_CELLS,
    check_yield,
    collect,
    listable,
    listed,
    pool_size,
    sampler,
    whitened_covariates,
)
from mdesign.work import Work

DEFAULT_ACCEPTANCE = 0.01
RANKED_PARTITIONS = 1e9
"""Up to here the enumeration engine lists a small accepted set in a moment."""


def rerandomization(problem: Problem, work: Work) -> Solution:
    """Return the design that is uniform over the assignments whose Mahalanobis distance is small.

    An acceptance probability is met by the distances' own quantile, not by the chi-square approximation.
    """
    space = problem.space
    settings = problem.settings
    scores = whitened_covariates(problem) / np.sqrt(space.spread / space.parts)
    distance = Price.quadratic(scores)
    acceptance = settings.acceptance or DEFAULT_ACCEPTANCE
    if (whole := _all_accepted(problem, distance, acceptance, work)) is not None:
        rows, total, threshold = whole
        note = (
            f"Accepts the {len(rows):,} of {total:,} splits with Mahalanobis distance up to {threshold:.6g}."
        )
        distribution = space.dealt(rows)
        return Solution(
            distribution, "enumerate", threshold=threshold if len(rows) < total else None, notes=(note,)
        )

    # A partition that came up twice must not be twice as likely.
    rows = space.canonical(_accepted_pool(problem, scores, acceptance, work))
    threshold = settings.threshold or float(distance.within(space, rows).max())
    # No distance exceeds n - 1.
    rejects = threshold < space.n - 1 if settings.threshold else acceptance < 1
    note = f"Accepts assignments with Mahalanobis distance up to {threshold:.6g}."
    return Solution(
        space.dealt(rows),
        "sample",
        sampled=True,
        threshold=threshold if rejects else None,
        notes=(note,),
    )


def _all_accepted(
    problem: Problem, distance: Price, acceptance: float, work: Work
) -> tuple[np.ndarray, int, float] | None:
    """Return the accepted partitions, the number allowed and the threshold, or None if too many to list."""
    space = problem.space
    settings = problem.settings
    total = space.count_unconstrained()
    threshold = settings.threshold
    room = pool_size(problem)
    if listable(space):
        rows = listed(space, space)
        total = len(rows)
    elif (
        isinstance(space, Allowed)
        and total <= RANKED_PARTITIONS
        and enumeration.fits(space)
        and (threshold or (not space.constrained and acceptance * total < room))
    ):
        rows = enumeration.cheapest(distance, space, room + 1, bits.empty(space.n), work).rows
    else:
        return None
    if not len(rows) or work.cut_short:
        return None
    values = distance.within(space, rows)
    if threshold is None:
        fewest = 1 if settings.acceptance else math.ceil(1 / settings.alpha)
        threshold = float(
            np.sort(values)[min(max(fewest, math.ceil(acceptance * total - 1e-9)), len(rows)) - 1]
        )
    accepted = rows[values <= threshold + distance.tolerance(threshold)]
    if not len(accepted):
        raise NoDesignError(
            f"No assignment has a Mahalanobis distance within {threshold:g}; the least is "
            f"{values.min():.6g}. Raise --threshold."
        )
    return (accepted, total, threshold) if listable(space) or len(accepted) <= room else None


def _accepted_pool(problem: Problem, scores: np.ndarray, acceptance: float, work: Work) -> np.ndarray:
    """Return random rows that are within the threshold, or among the best `acceptance` of those tried."""
    space = problem.space
    threshold = problem.settings.threshold
    count = pool_size(problem, DRAW_CELLS * acceptance / space.n / space.parts**3)
    sample = sampler(space, scores, work)
    batch = max(200, 16_000_000 // space.n)
    most = 10 * DRAW_CELLS / space.n
    if threshold is not None:

        def accepted_among(size: int) -> np.ndarray:
            rows, values = sample(size)
            return rows[values <= threshold]

        return collect(accepted_among, count, batch, most, problem, work)

    wanted = math.ceil(count / acceptance)
    if wanted > most * work.effort:
        raise InputError(
            f"Accepting {acceptance:g} of draws for {space.n:,} units needs {wanted:.3g} of them, which "
            "is too slow. Raise --acceptance or --effort, lower --draws, or use --method minimax."
        )
    best = None
    least = np.zeros(0)
    seen = 0
    tried = 0
    while seen < wanted and not (seen and work.out_of_time()):
        check_yield(seen, tried, wanted, most, problem, work)
        rows, values = sample(batch if space.constrained else min(batch, wanted - seen))
        keep = np.flatnonzero(space.admits(rows))[: wanted - seen] if space.constrained else slice(None)
        tried += len(rows)
        seen += len(values[keep])
        best = rows[keep] if best is None else np.vstack([best, rows[keep]])
        least = np.concatenate([least, values[keep]])
        order = np.argpartition(least, count - 1)[:count] if len(least) > count else slice(None)
        best = best[order]
        least = least[order]
        work.report(f"Drawing, {seen:,} of {wanted:,}", seen, wanted)
    assert best is not None
    return best[np.argsort(least, kind="stable")[: math.ceil(seen * acceptance)]]


def _balance(problem: Problem, solution: Solution) -> str | None:
    settings = problem.settings
    names = covariate_list(problem)
    if solution.threshold is None or not names:
        return None
    share = f", the best {100 * settings.acceptance:g}% of allocations" if settings.acceptance else ""
    among = f" among {problem.space.parts + 1} equal groups" if problem.space.parts > 1 else ""
    return f"{names}; Mahalanobis distance{among} at most {solution.threshold:.4g}{share}"


METHOD = Method(
    "rerandomization",
    rerandomization,
    "rerandomization (Morgan and Rubin), which is uniform over the allocations that it accepts",
    frozenset({"acceptance", "threshold", "draws"}),
    _balance,
    symmetric_only,
)
