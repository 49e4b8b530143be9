"""Pools for unequal arms in which every unit is treated equally often, so uniform weights are exact."""

import numpy as np

from mdesign.engines import tabu
from mdesign.errors import InputError
from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.limits import max_partitions
from mdesign.model.sampling import rotations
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
    points = np.zeros((n, 1)) if features is None else np.ascontiguousarray(features[order])
    leverage = np.square(points).sum(axis=1)

    # A trade halves the spread of its two rows, so a few dozen rounds reach the search's own floor.
    mixing = int(np.log2(cycle)) + 4
    rounds = mixing if features is None else mixing + int(12 * np.sqrt(work.effort) + np.log2(n))
    for number in range(rounds):
        balancing = number >= mixing
        if balancing and work.out_of_time():
            break
        work.report(f"Trading units between assignments, round {number + 1} of {rounds}")
        couples = work.rng.permutation(len(signs))[: len(signs) // 2 * 2].reshape(-1, 2)
        seeds = work.seeds(len(couples))
        windows = balancing * (1 + int(np.sqrt(n) / 60))

        def run(
            part: slice, couples: np.ndarray = couples, seeds: np.ndarray = seeds, windows: int = windows
        ) -> None:
            tabu.trade(points, leverage, kind, signs, couples[part], seeds[part], windows, 30)

        list(work.map(run, pieces(len(couples), 64)))
    return np.vstack([bits.pack(signs[part][:, np.argsort(order)]) for part in bits.chunks(signs, n)])
