"""Each history's options for a wave: a short list of equally likely assignments that cancel its imbalance.

A list depends only on its own history, the covariates and random numbers of its own, so histories that were
exchangeable stay so. It follows the groups' roles and not their names, so each unit keeps its probabilities.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mdesign.enrolment.costs import EVEN_STRATA, EVEN_TOTALS, Costs
from mdesign.model import arm_bits
from mdesign.work import Work, pieces

MAX_LISTED = 4_096
"""A wave with no more assignments than this has them all priced."""
SHORTLIST, SHORTLIST_TURNED = 96, 8
"""The cheapest assignments are kept, and the rotations of the very cheapest, which can always meet the
limits.
"""
REWARDS = (0.0, 0.02, 0.08, 0.3, 1.2, 5.0, 2.5 * EVEN_STRATA, 2.5 * EVEN_TOTALS, 7 * EVEN_TOTALS)
"""For giving a unit a group that it still lacks. Each is tried, and a history keeps its cheapest list. The
largest spread an unavoidable unevenness over several entries.
"""
FEWEST_DIFFERENT, MOST_DIFFERENT = 2, 5
"""A list spreads over the best fifth of the even splits, within these bounds: the test needs histories that
differ.
"""


SINGLE_COIN = 0.8


def coin_for(asked: float | None, size: int, groups: int) -> float:
    """Return the coin that was asked for, or else the default for a wave of this size.

    A wave of several is a lottery among splits already, so its limit only has to rule out certainty.
    """
    return asked or (SINGLE_COIN if size == 1 else max(SINGLE_COIN, round(1 - groups / 40, 3)))


@dataclass(frozen=True)
class Limits:
    """In a list of `entries`, each unit meets each group at least `least` times."""

    groups: int
    entries: int
    least: int
    floor: Fraction
    """The least chance that was asked for."""

    @classmethod
    def of(cls, coin: float, groups: int) -> "Limits":
        """Return limits that keep each group's chance at 2(1 - coin) times its share, or more.

        The least chance is as near to that as a short list allows.
        """
        floor = 2 * (1 - Fraction(str(coin))) / groups
        lengths = range(max(5, groups), max(21, math.ceil(1 / floor) + 1, 2 * groups + 1))
        fits = [cls(groups, entries, math.ceil(entries * floor), floor) for entries in lengths]
        fits = [each for each in fits if each.least * groups <= each.entries]
        nearest = min(each.least / each.entries for each in fits)
        return next(each for each in fits if each.least / each.entries <= 1.03 * nearest)

    def kept_by(self, options: np.ndarray) -> np.ndarray:
        """Say for each history whether its options give every unit the `floor` chance of every group."""
        fewest = np.min([(options == group).sum(axis=1).min(axis=1) for group in range(self.groups)], axis=0)
        return fewest >= math.ceil(self.floor * options.shape[1])


def options_for(histories: np.ndarray, costs: Costs, limits: Limits, work: Work) -> np.ndarray:
    """Return each history's options as groups, (histories, entries, m), from the earlier units' groups."""
    count = len(histories)
    groups = limits.groups
    size = len(costs.wave_kernel)
    # Groups are numbered as they first appear; any that are still empty follow in a random order.
    spare = work.rng.permuted(np.tile(np.arange(groups, dtype=np.uint8), (count, 1)), axis=1)
    roles = arm_bits.order_of_appearance(np.hstack([histories, spare]), groups)
    imbalances = np.take_along_axis(costs.imbalances(histories, groups), roles[:, :, None], axis=1)
    if groups ** min(size, 13) <= MAX_LISTED:
        options = _listed(costs.wave_kernel, imbalances, limits, work)
    else:
        options = _searched(costs.wave_kernel, imbalances, limits, work)
    return arm_bits.renamed(options.reshape(count, -1), roles).reshape(options.shape)


def _searched(wave_kernel: np.ndarray, imbalances: np.ndarray, limits: Limits, work: Work) -> np.ndarray:
    """Return each history's options for a wave that is too large to list.

    Each entry takes a search, so a looser limit is met by repeating the best of a short list.
    """
    from mdesign.enrolment.search import searched

    short = min(limits, Limits.of(SINGLE_COIN, limits.groups), key=lambda each: -each.floor)
    options = searched(wave_kernel, imbalances, short.entries, short.least, work)
    free = short.entries - short.groups + 1
    repeats = (int(short.least / limits.floor) - short.entries) // free if short is not limits else 0
    return np.concatenate([options, *[options[:, :free]] * repeats], axis=1)


def _listed(wave_kernel: np.ndarray, imbalances: np.ndarray, limits: Limits, work: Work) -> np.ndarray:
    """Return each history's options, chosen from every way to allocate a small wave."""
    groups = limits.groups
    size = len(wave_kernel)
    every = np.indices([groups] * size, dtype=np.uint8).reshape(size, -1).T
    inside = (every[:, None] == np.arange(groups)[:, None]).astype(float)
    within = ((inside @ wave_kernel) * inside).sum(axis=(1, 2))
    turns = np.arange(1, groups, dtype=np.uint8)[:, None, None]
    turned = ((every + turns) % groups @ groups ** np.arange(size)[::-1]).T
    inside = inside.reshape(len(every), -1)

    def run(part: slice, rng: np.random.Generator) -> np.ndarray:
        cost = 2 * imbalances[part].reshape(-1, groups * size) @ inside.T + (within - within.min())
        cost += 1e-5 * rng.random(cost.shape)  # breaks ties
        short = np.argpartition(cost, min(SHORTLIST, len(every)) - 1, axis=1)[:, :SHORTLIST]
        short = np.take_along_axis(short, np.take_along_axis(cost, short, 1).argsort(axis=1), 1)
        if len(every) > SHORTLIST:
            short = np.hstack([short, turned[short[:, :SHORTLIST_TURNED]].reshape(len(cost), -1)])
        cost = np.take_along_axis(cost, short, 1)
        members = inside.astype(np.float32)[short]
        picks, totals = zip(
            *(_picked(cost - cost[:, :1], members, limits, reward) for reward in REWARDS), strict=True
        )
        options = every[
            np.take_along_axis(short, np.array(picks)[np.argmin(totals, axis=0), np.arange(len(cost))], 1)
        ]
        failed = ~limits.kept_by(options)
        options[failed] = (options[failed, :1] + (np.arange(limits.entries) % groups)[:, None]) % groups
        return options

    parts = pieces(len(imbalances), max(100, 1e6 / len(every) / size))
    return np.vstack(work.seeded(run, parts))


def _picked(
    cost: np.ndarray, members: np.ndarray, limits: Limits, reward: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each history's picks from its shortlist, made greedily entry by entry, and their total cost.

    A unit that is running out of entries gets a group that it still lacks.
    """
    count = len(cost)
    rows = np.arange(len(cost))
    lacking = np.full(
        (count, limits.groups, members.shape[2] // limits.groups), limits.least, dtype=np.float32
    )
    different = np.clip((cost < EVEN_STRATA).sum(axis=1) // 5, FEWEST_DIFFERENT, MOST_DIFFERENT)
    # A single unit has only the coin.
    repeats = (
        -(-(limits.entries - limits.least) // different)
        if lacking.shape[2] > 1
        else np.full(count, limits.entries)
    )
    charged = cost.copy()
    uses = np.zeros(cost.shape, dtype=np.int16)
    picks = np.empty((count, limits.entries), dtype=np.int64)
    total = np.zeros(count)
    for entry in range(limits.entries):
        wanted = lacking > 0
        barred = (lacking.sum(axis=1, keepdims=True) >= limits.entries - entry) & ~wanted
        met = members @ np.stack([wanted, barred], axis=-1, dtype=np.float32).reshape(count, -1, 2)
        price = charged + 1e13 * met[:, :, 1].astype(float)
        picks[:, entry] = pick = (price - reward * bool(entry) * met[:, :, 0]).argmin(axis=1)
        total += price[rows, pick]
        uses[rows, pick] += 1
        charged[rows, pick] += EVEN_STRATA / 100 * (uses[rows, pick] >= repeats)
        lacking = np.maximum(lacking - members[rows, pick].reshape(lacking.shape), 0)
    return picks, total
