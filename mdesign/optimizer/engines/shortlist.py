"""One long list from the enumeration engine, which also proves the best partitions at nearby prices.

If the list's price has the factor F0 = F A, then |W F0| <= |A| |W F|. So a partition that is off the list
costs at least its last price over |A|^2 under F.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdesign.model.allowed import Allowed
from mdesign.optimizer.engines import enumeration
from mdesign.optimizer.engines.budgets import SHORTLIST
from mdesign.optimizer.engines.price import Price, Ranking
from mdesign.work import Work

MOST_STRETCH = 3.0
"""A list that reaches further than this beyond the price asked for costs more than the rounds that it spares.
"""


class _Listed(NamedTuple):
    """Rows among which is every partition that costs less than the bar, at this price."""

    price: Price
    rows: np.ndarray
    bar: float


class Shortlist:
    """The list, and the price at which it was made. It serves only prices with no linear term."""

    def __init__(self, allowed: Allowed, work: Work, cells: np.ndarray | None = None) -> None:
        self.allowed = allowed
        self.work = work
        self.cells = cells
        self.tried = False
        self.stored: _Listed | None = None

    def look_up(self, price: Price, count: int, known: np.ndarray) -> Ranking:
        """Return the best of the list and the known rows, marked as proven if the list shows them to be."""
        rows = known if self.stored is None else np.vstack([known, self.stored.rows])
        best = Ranking.of(price, self.allowed, rows, count)
        if best.cutoff(count) < self._floor(price):
            return replace(best, proven=True, margin=2 * price.tolerance(best.values[-1]))
        return best

    def cheapest(self, price: Price, count: int, known: np.ndarray) -> Ranking:
        if (best := self.look_up(price, count, known)).proven:
            return best
        self.tried = True
        length = max(count, SHORTLIST)
        # In r directions, the number of partitions below a price grows as its power r / 2.
        stretch = min((length / count) ** (2 / max(price.factor.shape[1], 1)), MOST_STRETCH)
        ceiling = best.cutoff(count) * stretch
        if stretch == 1 or not 1e3 * price.tolerance(0) < ceiling < np.inf:
            return enumeration.cheapest(price, self.allowed, count, best.rows, self.work, cells=self.cells)
        found = enumeration.cheapest(
            price, self.allowed, length, best.rows, self.work, below=ceiling, cells=self.cells
        )
        if found.proven:
            bar = min(ceiling, found.cutoff(length)) - 2 * price.tolerance(ceiling)
            self.stored = _Listed(price, found.rows, bar)
        return replace(found, rows=found.rows[:count], values=found.values[:count])

    def _floor(self, price: Price) -> float:
        """Return a floor under the price of every partition that is off the list."""
        if self.stored is None or self.stored.bar <= 0:
            return -np.inf
        earlier, _, bar = self.stored
        change = np.linalg.lstsq(price.factor, earlier.factor)[0]
        # What the new factor does not span could add this much to a partition's length under the old one.
        stray = np.sqrt(self.allowed.n) * np.linalg.norm(price.factor @ change - earlier.factor)
        stretch = float(np.linalg.norm(change, 2)) + 1e-150
        return (max(float(np.sqrt(bar) - stray), 0) / stretch) ** 2 * (1 - 1e-9)
