"""A limit on the gap between the groups of a stratum, and what it tells someone who guesses.

It is the big stick of Soares and Wu (1983), with leans between the limits as in Zhao (2014).
"""

from functools import cache

import numpy as np

from mdesign.enrolment.declared.past import Past
from mdesign.errors import InputError
from mdesign.model import arm_permutations
from mdesign.options.design import Settings

GUESSES_ABOVE_CHANCE, GUESSES_ABOVE_LIMIT = 0.1, 0.04
"""The default guess rate is this far above the largest arm's share, and above what a limit gives away."""
SIMULATED_HISTORIES, SIMULATED_UNITS = 1_000, 720


def open_groups(past: Past, max_gap: int | None) -> np.ndarray:
    """Return which groups may take the next unit, (groups, histories). Stored studies depend on this."""
    if max_gap is None:
        return np.ones(past.totals.shape, dtype=bool)
    return np.asarray(past.in_stratum < past.in_stratum.min(axis=0) + max_gap)


def chances(lotteries: np.ndarray, leans: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """Return each group's chance, (groups, histories): its share of the lottery's open entries."""
    entries = np.array([(lotteries == group).sum(axis=1) for group in range(len(is_open))], dtype=float)
    weights = entries[:, leans] * is_open
    return np.asarray(weights / weights.sum(axis=0))


def best_guesses(group_chances: np.ndarray, ratio: tuple[int, ...]) -> np.ndarray:
    """Return each history's chance that the likeliest arm is drawn.

    It is the mean over the groups' rotations, which are equally likely. So no choice that rests on it can
    favour an arm.
    """
    if max(ratio) == 1:
        return np.asarray(group_chances.max(axis=0))
    deals = arm_permutations.ring(ratio)[arm_permutations.rotations(sum(ratio))]
    to_arms = np.eye(len(ratio))
    return np.asarray(sum((to_arms[deal].T @ group_chances).max(axis=0) for deal in deals) / len(deals))


def guess_rate(
    lotteries: np.ndarray, leans: np.ndarray, is_open: np.ndarray, ratio: tuple[int, ...]
) -> float:
    """Return the chance that someone who knew the past would name this unit's arm, over all histories."""
    if is_open.all():  # then there are only as many cases as lotteries
        each = chances(lotteries, np.arange(len(lotteries)), np.ones((len(is_open), 1), dtype=bool))
        return float(best_guesses(each, ratio)[leans].mean())
    return float(best_guesses(chances(lotteries, leans, is_open), ratio).mean())


@cache
def guessed_by_limit(ratio: tuple[int, ...], max_gap: int) -> float:
    """Return the share of arms that can be guessed in a long trial, if no coin ever leans."""
    if ratio == (1, 1):
        return 0.5 + 0.25 / max_gap
    rng = np.random.default_rng(0)
    past = Past.empty(np.zeros(SIMULATED_UNITS, dtype=int), sum(ratio), SIMULATED_HISTORIES)
    settled = []
    for unit in range(SIMULATED_UNITS):
        is_open = open_groups(past, max_gap)
        if unit >= SIMULATED_UNITS // 2:
            settled.append(best_guesses(is_open / is_open.sum(axis=0), ratio).mean())
        past.add((rng.random(is_open.shape) * is_open).argmax(axis=0))
    return float(np.mean(settled))


def settled_guess_rate(settings: Settings) -> float:
    """Return the guess rate that was asked for, or else the default. Raise if a limit leaves it no room."""
    ratio = settings.shares
    usual = min(round(max(ratio) / sum(ratio) + GUESSES_ABOVE_CHANCE, 3), 0.95)
    if not settings.max_gap:
        return settings.guess_rate or usual
    forced = guessed_by_limit(ratio, settings.max_gap)
    rate = settings.guess_rate or max(usual, min(round(forced + GUESSES_ABOVE_LIMIT, 2), 0.95))
    if rate <= forced:
        raise InputError(
            f"A max_gap of {settings.max_gap} lets {forced:.1%} of arms be guessed by itself, and the "
            f"guess_rate is {rate:g}. Raise max_gap; or raise guess_rate, or leave it out."
        )
    return rate
