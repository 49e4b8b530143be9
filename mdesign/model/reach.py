"""The p-value that one comparison of two arms is sure to reach, if the effect is huge.

Among several arms the test takes the other arms' estimated effects out. A huge effect then leaves three
levels: those of the two arms that were drawn, and that of all the other units. Any assignment whose two arms
lie each within one level, and not the same one, has a huge gap beside a small spread. Only noise ranks such
assignments, so any of them may beat the one that was drawn.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, permutations
from typing import TYPE_CHECKING

import numpy as np

from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.work import pieces

if TYPE_CHECKING:
    from scipy.sparse import csr_array

PROBES = 24
"""So many of a set's units rule out nearly all the sets that do not hold it."""
BYTES_AT_ONCE = 8_000_000


def comparison_p_value(distribution: Distribution) -> Fraction:
    """Return the two-sided p-value that any two arms reach with a huge effect, whatever is drawn."""
    if distribution.arms == 2:
        return distribution.largest_probability
    members = np.vstack([distribution.members(arm) for arm in range(distribution.arms)])
    _, first, numbers = np.unique(bits.keys(members), return_index=True, return_inverse=True)
    sets = members[first]
    subsets = _subsets(sets, distribution.n)
    # In a symmetric design many pairs of arms have the same table, which is then counted once.
    most: dict[bytes, int] = {}
    for one, other in combinations(numbers.reshape(distribution.arms, -1), 2):
        codes, places = np.unique(one * len(sets) + other, return_inverse=True)
        tickets = np.zeros(len(codes), np.int64)
        np.add.at(tickets, places, distribution.tickets)
        if (table := codes.tobytes() + tickets.tobytes()) not in most:
            most[table] = _most_extreme(sets, subsets, np.divmod(codes, len(sets)), tickets, distribution.n)
    return Fraction(max(most.values()), distribution.total)


def _marks(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)


def _subsets(sets: np.ndarray, n: int) -> "csr_array":
    """Return a square matrix whose row for each set marks the sets within it, itself among them."""
    every = np.arange(len(sets))
    outer, inner = map(np.concatenate, zip((every, every), *_proper_subsets(sets, n), strict=True))
    return _marks(outer, inner, (len(sets), len(sets)))


def _proper_subsets(sets: np.ndarray, n: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the numbers of sets, and beside each that of a smaller one within it."""
    sizes = bits.sizes(sets)
    for size in np.unique(sizes[sizes > 0])[:-1]:
        small, large = np.flatnonzero(sizes == size), np.flatnonzero(sizes > size)
        # For each unit, a bit for each larger set that holds it.
        holders = np.hstack(
            [bits.pack(bits.unpack(sets[large[part]], n).T) for part in pieces(len(large), 256)]
        )
        for part in pieces(len(small), BYTES_AT_ONCE // max(len(large), n)):
            units = np.flatnonzero(bits.unpack(sets[small[part]], n).view(bool)).reshape(-1, size) % n
            probes = units[:, np.linspace(0, size - 1, min(size, PROBES)).astype(int)]
            held = np.bitwise_and.reduce(holders[probes], axis=1)
            row, byte = np.nonzero(held)
            hit, bit = np.nonzero(np.unpackbits(held[row, byte, None], axis=1))
            outer, inner = large[8 * byte[hit] + bit], small[part][row[hit]]
            is_within = ~(sets[inner] & ~sets[outer]).any(axis=1)
            yield outer[is_within], inner[is_within]


def _most_extreme(
    sets: np.ndarray, subsets: "csr_array", arms: tuple[np.ndarray, np.ndarray], tickets: np.ndarray, n: int
) -> int:
    """Return the most tickets that can be as extreme as a draw. `arms` has the two arms' sets, by number."""
    count = len(tickets)
    levels = [sets[arms[0]], sets[arms[1]], bits.mirror(sets[arms[0]] | sets[arms[1]], n)]
    sizes = [bits.sizes(level) for level in levels]
    within = [subsets @ np.bincount(arm, minlength=len(sets)) for arm in arms]
    extreme = np.zeros(count)
    for homes in permutations(range(3), 2):  # the level that holds each of a rival's two arms
        if any(sizes[side].min() > sizes[home].max() for side, home in enumerate(homes)):
            continue
        # List the rivals with one arm at home, by the arm for which they are fewest. Then check the other.
        crowd, side = min(
            (within[side][arms[home]].max(), side) for side, home in enumerate(homes) if home < 2
        )
        rivals_with = _marks(arms[side], np.arange(count), (len(sets), count))
        for part in pieces(count, BYTES_AT_ONCE // (max(crowd, 1) * (sets.shape[1] + 32))):
            drawn, rival = (subsets[arms[homes[side]][part]] @ rivals_with).tocoo().coords
            strays = levels[1 - side].take(rival, axis=0) & ~levels[homes[1 - side]][part].take(drawn, axis=0)
            fits = ~strays.any(axis=1)
            extreme[part] += np.bincount(drawn[fits], tickets[rival[fits]], part.stop - part.start)
    return int(extreme.max())
