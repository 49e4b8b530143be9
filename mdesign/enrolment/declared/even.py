"""Which histories' coins lean, in a rule that also keeps the arms' sizes even.

Every lean helps a guesser, so each arrival has a budget of right guesses. It is spent on the histories that
gain the most balance for it. That choice treats all histories alike, and all groups, so the test stays exact
and each unit's chance of an arm is that arm's share.
"""

import numpy as np

from mdesign.enrolment.declared.gap import best_guesses, chances, open_groups
from mdesign.enrolment.declared.past import Past
from mdesign.enrolment.leaning import BURST, Leaning

MOST_AHEAD = 0.5
"""No coin leans toward a group that is over its share by this many of a fair coin's standard deviations."""
TOO_UNEVEN = 0.85
"""While the totals' variance over the histories is above this share of a fair coin's, leans even them."""
LEAST_GAIN = 1e-5


def even_leans(
    leaning: Leaning, max_gap: int | None, imbalances: np.ndarray, past: Past, saved: float
) -> tuple[np.ndarray, float]:
    """Return each history's lottery, and the right guesses that are then saved.

    `imbalances` is (groups, histories), with no ties. The unit costs least in the group where it is lowest.
    """
    count = imbalances.shape[1]
    is_open = open_groups(past, max_gap)
    fair = is_open / is_open.sum(axis=0)
    excess = past.totals - past.size / past.groups
    fair_variance = past.size * (past.groups - 1) / past.groups**2
    if np.square(excess).mean() > TOO_UNEVEN * fair_variance:
        imbalances = excess + 1e-3 * imbalances  # the covariates only break ties
    may_be_favoured = is_open & (excess <= MOST_AHEAD * np.sqrt(fair_variance))
    gains = ((fair * imbalances).sum(axis=0) - imbalances) * may_be_favoured
    if max_gap:
        gains /= _later_price(past.in_stratum, max_gap)
    gain = gains.max(axis=0)
    wanted = (1 + gains.argmax(axis=0)).astype(np.uint8)

    unleaned = best_guesses(fair, leaning.ratio)
    prices = best_guesses(chances(leaning.lotteries, wanted, is_open), leaning.ratio) - unleaned
    saved += leaning.guess_rate - float(unleaned.mean())
    budget = min(saved, BURST * (leaning.guess_rate - leaning.fair_guess))
    order = np.argsort(-gain)[: np.count_nonzero(gain > LEAST_GAIN)]
    chosen = order[np.cumsum(np.maximum(prices[order], 0)) <= budget * count]
    leans = np.zeros(count, dtype=np.uint8)
    leans[chosen] = wanted[chosen]
    return leans, saved - float(prices[chosen].sum()) / count


def _later_price(counts: np.ndarray, max_gap: int) -> np.ndarray:
    """Return what a lean toward each group costs in the long run, as a multiple of what it costs now.

    One that widens the stratum's gap brings a forced arm nearer, and one that narrows it spares one.
    """
    from_middle = 2 * counts - counts.max(axis=0) - counts.min(axis=0)
    return np.asarray(np.maximum(max_gap + from_middle, 1) / max_gap)
