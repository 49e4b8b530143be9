"""Complete a searched list: a walk reports local optima, never the runners-up beside them."""

import numpy as np

from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.optimizer.engines.price import Price, Ranking
from mdesign.work import pieces

MAX_SWAPS = 3e7


def with_neighbours(ranking: Ranking, price: Price, allowed: Allowed, count: int) -> Ranking:
    """Return a full ranking improved by the partitions that are one swap away and beat its last.

    That is repeated up to ten times. A short ranking, or one with too many swaps to weigh, stays as it is.
    """
    n = allowed.n
    fresh = ranking.rows
    if len(fresh) < count or count * n * n > MAX_SWAPS:
        return ranking
    gram = price.factor @ price.factor.T
    apart = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
    for _ in range(10):
        before = ranking.rows
        for part in pieces(len(fresh), bits.CHUNK_CELLS / n**2):
            signs = bits.signs(fresh[part], n)
            imbalance = signs @ gram + price.linear / 2
            values = price(fresh[part])[:, None, None] + 4 * (
                apart + imbalance[:, None, :] - imbalance[:, :, None]
            )
            cutoff = ranking.cutoff(count)
            better = (signs[:, :, None] > signs[:, None, :]) & (values < cutoff - price.tolerance(cutoff))
            row, leaving, joining = (index[: 20 * count] for index in np.nonzero(better))
            moved = signs[row]
            each = np.arange(len(row))
            moved[each, leaving] = -1
            moved[each, joining] = 1
            rows = bits.pack(moved)
            ranking = Ranking.of(price, allowed, np.vstack([ranking.rows, rows[allowed.admits(rows)]]), count)
        fresh = ranking.rows[~np.isin(bits.keys(ranking.rows), bits.keys(before))]
    return ranking
