"""Options for a single arrival that are hard to guess: a fair coin, unless the imbalance is large.

A coin "leans" when it favours the group that would lessen the imbalance, as the biased coin of Efron (1971)
does. The guess rate is the expected share of right guesses, by which Blackwell and Hodges (1957) measure
selection bias.

Which histories lean depends on all of them alike, so they stay exchangeable and the test stays exact.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from statistics import NormalDist

import numpy as np

from mdesign.errors import InputError

TOTALS = 0.05
"""The weight of the arms' sizes beside the covariates. Leans are scarce, and a few units' difference costs
little.
"""
EAGER, BURST = 1.1, 1.5
"""Early imbalances are small, and save leans. These spend the savings: in the long run, and on one arrival.
"""
MAX_ENTRIES = 255


def check_guess_rate(guess_rate: float, largest_share: float) -> None:
    if guess_rate < largest_share - 1e-9:
        raise InputError(
            f"--guess-rate is {guess_rate:g}, but always naming the largest arm is right {largest_share:.1%} "
            "of the time. Raise it."
        )


def steady_coin(guess_rate: float, largest_share: float) -> float:
    """Return the limit on each unit's chances that holds guessing to this rate, if the rule always leans."""
    check_guess_rate(guess_rate, largest_share)
    return math.floor(50 + 50 * max(guess_rate - largest_share, 0) / (1 - largest_share) + 1e-9) / 100


@dataclass(frozen=True)
class Leaning:
    ratio: tuple[int, ...]
    coin: float
    guess_rate: float

    def __post_init__(self) -> None:
        check_guess_rate(self.guess_rate, self.fair_guess)

    @property
    def fair_guess(self) -> float:
        return max(self.ratio) / sum(self.ratio)

    @property
    def _kept(self) -> Fraction:
        """Return the share of its fair chance that each group keeps in a lean.

        It is as near to what the coin asks for as a short list allows.
        """
        asked = 2 * (1 - Fraction(str(self.coin)))
        most = MAX_ENTRIES // sum(self.ratio)
        return min(Fraction(math.ceil(asked * turns), turns) for turns in range(1, min(most, 20) + 1))

    @property
    def lean_guess(self) -> float:
        """Return how often a lean is guessed, on average over the groups that it may favour."""
        kept = float(self._kept)
        groups = sum(self.ratio)
        return (
            sum(size * max(kept * size / groups + 1 - kept, kept * self.fair_guess) for size in self.ratio)
            / groups
        )

    @property
    def share(self) -> float:
        """Return the share of the arrivals whose coin may lean."""
        gain = self.lean_guess - self.fair_guess
        return min(max(self.guess_rate - self.fair_guess, 0) / gain, 1) if gain > 1e-9 else 0.0

    def _threshold(self) -> float:
        """Return the imbalance that a settled trial exceeds at the share of arrivals that may lean."""
        if (share := EAGER * self.share) >= 1 or not share:
            return 0.0
        # A lean takes away, on average, as much squared imbalance as an arrival brings.
        deviate = NormalDist().inv_cdf(1 - share / 2)
        return (
            deviate * (1 + TOTALS) / (4 * float(1 - self._kept) * NormalDist().pdf(deviate) * sum(self.ratio))
        )

    @cached_property
    def lotteries(self) -> np.ndarray:
        """Return lists of equally likely groups: the fair one, then one that leans toward each group."""
        groups = sum(self.ratio)
        kept = self._kept
        lotteries = np.tile(np.arange(groups, dtype=np.uint8), (groups + 1, kept.denominator))
        lotteries[1:, groups * kept.numerator :] = np.arange(groups)[:, None]
        return lotteries

    def leans(self, fields: np.ndarray, saved: float, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """Return each history's lottery, from (histories, groups) fields, and what is then saved.

        `saved` is how many fewer right guesses the earlier arrivals gave than the rate allows.
        """
        count = len(fields)
        gain = self.lean_guess - self.fair_guess
        fields = fields + 1e-7 * rng.random(fields.shape)  # breaks ties
        imbalance = fields.mean(axis=1) - fields.min(axis=1)
        allowed = min(self.share + saved / (gain or 1), BURST * self.share)
        largest = np.argsort(-imbalance)[: max(int(allowed * count + 1e-9), 0)]
        leaning = largest[imbalance[largest] > max(self._threshold(), 1e-5)]
        leans = np.zeros(count, dtype=np.uint8)
        leans[leaning] = 1 + fields[leaning].argmin(axis=1)
        return leans, saved + (self.share - len(leaning) / count) * gain
