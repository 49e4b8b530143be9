"""From a solver's weights to a distribution that keeps the cap exactly."""

import math
from fractions import Fraction

import numpy as np

from mdesign.errors import NoDesignError
from mdesign.model.distribution import MARGINAL_TOLERANCE, Distribution
from mdesign.optimizer.weighting.pool import WeightedPool


def to_tickets(weights: np.ndarray, cap: Fraction, droppable: float) -> np.ndarray:
    """Return integers in proportion to the weights, none above the cap's share of their sum.

    The smallest weights, up to a mass of `droppable`, are a solver's noise and get no ticket.
    """
    order = np.argsort(weights, kind="stable")
    dropped = int(np.searchsorted(np.cumsum(np.maximum(weights[order], 0)), droppable, side="right"))
    kept = order[min(dropped, len(weights) - math.ceil(1 / cap)) :]
    shares = np.maximum(weights[kept], 0)
    tickets = np.zeros(len(weights), dtype=np.int64)
    total = 10**12 // cap.denominator * cap.denominator or 10**12
    most = int(cap * total)
    if shares[0] >= shares[-1] * (1 - 1e-9) or most * len(kept) <= total:
        tickets[kept] = 1
        return tickets
    counts = np.clip(np.floor(shares / shares.sum() * total), 1, most).astype(np.int64)
    while missing := total - int(counts.sum()):
        # Spread what rounding left over evenly over the rows with room, largest first.
        room = most - counts if missing > 0 else counts - 1
        open_rows = np.flatnonzero(room)[::-1][: abs(missing)]
        counts[open_rows] += np.sign(missing) * np.minimum(room[open_rows], abs(missing) // len(open_rows))
    tickets[kept] = counts
    return tickets


def ticketed(weighted: WeightedPool, cap: Fraction) -> Distribution:
    """Return the weighted pool as a distribution, or raise if a unit's probability is off target."""
    pool = weighted.pool
    allowed = weighted.pool.allowed
    tickets = to_tickets(weighted.weights, cap, 2e-6 if allowed.mirrored else 1e-7)
    distribution = allowed.dealt(pool.rows, tickets)
    if not allowed.mirrored and distribution.drift(allowed.shares) > MARGINAL_TOLERANCE:
        raise NoDesignError(
            "No weights were found that treat every unit with probability "
            f"{round(allowed.shares[1] * allowed.n)}/{allowed.n} and keep the cap and the rules "
            f"({'; '.join(allowed.described)}). Without them the estimate would be biased. Loosen a "
            "constraint or the cap; with top-t, raise --top or use minimax."
        )
    return distribution
