"""Complete randomization within strata: its outcomes, draws from it, and its exact second moment."""

from itertools import combinations

import numpy as np

from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.groups import Groups
from mdesign.model.space import Space


def list_unconstrained(allowed: Space) -> np.ndarray:
    """Return every partition that arm sizes and strata allow, packed. Check `count_unconstrained` first."""
    if isinstance(allowed, Groups):
        assert allowed.listed is not None
        return allowed.listed
    assert isinstance(allowed, Allowed)
    n = allowed.n
    fewest, most = allowed.quotas
    rows = bits.pack(np.zeros((1, n)))
    for stratum in range(len(fewest)):
        members = np.flatnonzero(allowed.stratum == stratum)
        later = slice(stratum + 1, None)
        grown = []
        for size in sorted({fewest[stratum], most[stratum]}):
            chosen = np.array(list(combinations(members.tolist(), size)), dtype=np.int64)
            patterns = np.zeros((len(chosen), n), dtype=bool)
            np.put_along_axis(patterns, chosen, True, axis=1)
            treated = bits.sizes(rows) + size
            can_finish = (treated + fewest[later].sum() <= allowed.arm_sizes[-1]) & (
                treated + most[later].sum() >= allowed.arm_sizes[0]
            )
            grown.append((rows[can_finish, None] | bits.pack(patterns)).reshape(-1, rows.shape[1]))
        rows = np.vstack(grown)
    return allowed.canonical(rows)


def draw_quotas(allowed: Allowed, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return random numbers to treat, (count, strata), which keep each unit's chance and an allowed total.

    The leftovers are drawn by systematic sampling over the strata in a random order.
    """
    top, bottom = allowed.share
    fewest = allowed.quotas[0]
    leftovers = allowed.stratum_sizes * top - fewest * bottom
    uneven = np.flatnonzero(leftovers)
    order = rng.permuted(np.tile(uneven, (count, 1)), axis=1)
    reached = (np.cumsum(leftovers[order], axis=1) + rng.integers(bottom, size=(count, 1))) // bottom
    extra = np.diff(reached, axis=1, prepend=0)
    if allowed.mirrored:
        # Every leftover is a half, so any set of the right size is as good as another.
        extra = rng.permuted(extra, axis=1)
    quotas = np.tile(fewest, (count, 1))
    quotas[np.arange(count)[:, None], order] += extra
    return quotas


def rotations(allowed: Allowed, rng: np.random.Generator) -> np.ndarray:
    """Return packed rows that together treat every unit equally often: as many as the share's denominator.

    Units stand in a random line, stratum by stratum, and each row treats an evenly spaced set of them.
    """
    top, bottom = allowed.share
    stratum_order = rng.permutation(len(allowed.stratum_sizes))[allowed.stratum]
    place = np.argsort(np.lexsort((rng.random(allowed.n), stratum_order)))
    return np.array([bits.pack((place * top + turn) % bottom < top) for turn in range(bottom)])


def stratified_moment(allowed: Allowed) -> np.ndarray | None:
    """Return the Q of complete randomization within strata, scaled as in `Contrasts`.

    Return None for unequal arms with leftovers, whose law has no closed form.
    """
    n = allowed.n
    sizes = allowed.stratum_sizes
    uneven = allowed.quotas[0] != allowed.quotas[1]
    if not allowed.mirrored and uneven.any():
        return None
    odd = int(uneven.sum())
    # Second moments of the strata's sums of signs: odd strata are themselves split evenly.
    sums = np.outer(sizes, sizes) * allowed.mean_sign**2 + np.outer(uneven, uneven) * _pair_moment(
        odd % 2, odd
    )
    np.fill_diagonal(sums, np.square(sizes * allowed.mean_sign) + uneven)
    pairs = sums / np.outer(sizes, sizes)
    np.fill_diagonal(pairs, _pair_moment(np.diag(sums), sizes))
    moment = pairs[np.ix_(allowed.stratum, allowed.stratum)]
    np.fill_diagonal(moment, 1)
    moment = moment - moment.mean(axis=0) - moment.mean(axis=1)[:, None] + moment.mean()
    return moment * (n - 1) / allowed.spread


def _pair_moment(squared_sum: np.ndarray | int, size: np.ndarray | int) -> np.ndarray:
    """Return E[W_i W_j] among exchangeable signs whose sum has this mean square."""
    return (squared_sum - size) / np.maximum(size * (size - 1), 1)
