"""Options for a wave where the arms are not made of interchangeable groups, as after 24 treated of 50.

Leaning against each history's imbalance would then move units' probabilities. So the histories are ranked by
how much they want each arm for a unit, and exactly that arm's share of them gets it. The histories are
exchangeable, so the real one has that chance too.
"""

import math

import numpy as np

from mdesign.enrolment.costs import Costs

FEWEST_FAIR, MOST_FAIR, MOST_LEANING = 4, 150, 100
"""Entries of a list: those that ignore the past, and those that lean."""
DIFFERENT = 3
"""Leaning entries that are searched; the rest repeat them."""


def _fair(shares: np.ndarray, count: int, entries: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return entries that ignore the past, as arms, (count, entries, size).

    Units stand evenly round a wheel that is cut into the arms' shares. Each entry turns it by one step.
    """
    places = rng.permuted(np.tile(np.arange(size) / size, (count, 1)), axis=1) + rng.random((count, 1))
    turned = (
        np.searchsorted(np.cumsum(shares)[:-1], (places + k / entries) % 1, side="right")
        for k in range(entries)
    )
    return np.stack([each.astype(np.uint8) for each in turned], axis=1)


def _leaning(shares: np.ndarray, histories: np.ndarray, costs: Costs, rng: np.random.Generator) -> np.ndarray:
    """Return one entry that leans against the imbalance, as arms, (histories, m). It goes unit by unit."""
    count = len(histories)
    size = len(costs.wave_kernel)
    past = costs.sums(histories, len(shares)) - np.outer(shares, costs.past.sum(axis=0))
    excess = np.zeros((size, count, len(shares)))
    arms = np.empty((count, size), dtype=np.uint8)
    order = rng.permutation(size)
    for step, unit in enumerate(order):
        imbalance = past[:, :, unit] + np.tensordot(costs.wave_kernel[unit, order[:step]], excess[:step], 1)
        imbalance = imbalance / shares + 1e-5 * rng.random(imbalance.shape)
        left = np.arange(count)
        for arm, taken in enumerate(
            np.diff(np.floor(np.cumsum([0, *shares]) * count + rng.random()))[:-1].astype(int)
        ):
            want = (
                imbalance[left, arm]
                - imbalance[left, arm + 1 :] @ shares[arm + 1 :] / shares[arm + 1 :].sum()
            )
            chosen, left = np.split(left[np.argsort(want)], [taken])
            arms[chosen, unit] = arm
        arms[left, unit] = len(shares) - 1
        excess[step] = np.eye(len(shares))[arms[:, unit]] - shares
    return arms


def ranked_options(
    shares: np.ndarray, histories: np.ndarray, costs: Costs, coin: float, rng: np.random.Generator
) -> np.ndarray:
    """Return each history's options as arms, (histories, entries, m).

    A unit keeps at least 2(1 - coin) of each arm's share.
    """
    fair = min(max(FEWEST_FAIR, math.ceil(2 / shares.min() - 1e-9)), MOST_FAIR)
    least = float((np.floor(fair * shares + 1e-9) / shares).min())
    leaning = int(np.clip(least / (2 * (1 - coin)) + 1e-9 - fair, 0, min(4 * fair, MOST_LEANING)))
    searched = [_leaning(shares, histories, costs, rng) for _ in range(min(leaning, DIFFERENT))]
    lists = [searched[k % DIFFERENT][:, None] for k in range(leaning)]
    return np.concatenate([_fair(shares, len(histories), fair, len(costs.wave_kernel), rng), *lists], axis=1)
