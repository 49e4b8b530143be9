"""Pools for unequal arms in which every unit is treated equally often, so uniform weights are exact."""

import numpy as np

from mdesign.engines import tabu
from mdesign.errors import InputError
from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.limits import max_partitions
from mdesign.model.sampling import rotations
from mdesign.weighting.first_order import softmax
from mdesign.weighting.interior import QUICK_RANK
from mdesign.work import Work, pieces


def even_pool(allowed: Allowed, count: int, features: np.ndarray | None, work: Work) -> np.ndarray:
    """At least `count` rows, perhaps with repeats: well mixed, and balanced on the features if given.

    Links and limits are not kept.
    """
    n, (top, cycle) = allowed.n, allowed.share
    if cycle > max_partitions(n):
        raise InputError(
            f"Treating each unit with probability {top}/{cycle} takes {cycle:,} stored assignments, and the "
            f"limit for {n:,} units is {max_partitions(n):,}. Choose --treated, or the number of units, so "
            "that the share is a simpler fraction, such as 2/3."
        )
    cycles = min(-(-count // cycle), max_partitions(n) // cycle)
    order = np.argsort(allowed.stratum, kind="stable")
    signs = np.vstack([bits.signs(rotations(allowed, work.rng), n)[:, order] for _ in range(cycles)])
    signs, kind = np.ascontiguousarray(signs), allowed.stratum[order]
    for _ in range(int(np.log2(cycle)) + 4):
        _trade(signs, kind, np.zeros((n, 1)), 0, len(signs), work)
    if features is not None:
        _balance(signs, kind, features[order], work)
    return np.vstack([bits.pack(signs[part][:, np.argsort(order)]) for part in bits.chunks(signs, n)])


def _trade(
    signs: np.ndarray, kind: np.ndarray, points: np.ndarray, windows: int, rows: int, work: Work
) -> None:
    """One round among this many rows, coupled at random."""
    couples = work.rng.permutation(len(signs))[: rows // 2 * 2].reshape(-1, 2)
    seeds, leverage = work.seeds(len(couples)), np.square(points).sum(axis=1)

    def run(part: slice) -> None:
        tabu.trade(points, leverage, kind, signs, couples[part], seeds[part], windows, 30)

    list(work.map(run, pieces(len(couples), 32)))


def _balance(signs: np.ndarray, kind: np.ndarray, features: np.ndarray, work: Work) -> None:
    """A trade halves the spread of its two rows, so a few dozen rounds reach the search's own floor.

    At high rank few rows trade at a time, steered away from the directions that the pool loads most.
    """
    n, rank = features.shape
    steered, windows = rank > QUICK_RANK, 1 + int(np.sqrt(n) / 60)
    rounds = int((16 if steered else 12) * np.sqrt(work.effort) + np.log2(n))
    points, steering = np.ascontiguousarray(features), np.zeros((rank, rank))
    for number in range(rounds):
        if work.out_of_time():
            break
        work.report(f"Trading units between assignments, round {number + 1} of {rounds}")
        if steered:
            image = np.vstack(list(work.map(lambda part: signs[part] @ features, bits.chunks(signs, n))))
            moment = image.T @ image
            factor = softmax(moment, 0.1 * np.linalg.eigvalsh(moment)[-1])
            steering = 0.7 * steering + 0.3 * factor @ factor.T
            points = features @ np.linalg.cholesky(steering + 0.1 * np.eye(rank) / rank)
        _trade(signs, kind, points, windows, len(signs) // 2 if steered else len(signs), work)
