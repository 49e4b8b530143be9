"""How one arrival is drawn, in the real history and in each of its shadows."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from mdesign.enrolment import leaning
from mdesign.enrolment.costs import LEANING_STRATA, centred_rows, group_sums, shares_stratum
from mdesign.enrolment.declared.even import even_leans
from mdesign.enrolment.declared.past import Past
from mdesign.enrolment.options import coin_for
from mdesign.model import arm_permutations
from mdesign.model.problem import Inputs
from mdesign.model.units import Column, Units
from mdesign.options.design import Settings
from mdesign.study.records import Declaration

DRAW_RULE, DRAW_RULE_WITH_LIMIT = "shake256-v1", "shake256-v2"
EVEN = "even-1"
"""How the coins of a new study lean. A declaration that names no such way leans by a threshold."""
COIN_WITH_LIMIT = 0.95
"""Under a limit some arms are certain anyway, and a few strong leans do more than many weak ones."""
UNITS_FOR_EACH_IN_RUN, LONGEST_RUN = 25, 64
"""A run of a file's rows shares one scaling of the covariates, which so few more units would hardly move."""


def tickets(follows: str, seed: str, entries: int, histories: int) -> np.ndarray:
    """Return a number in range(entries) for each history. Stored studies depend on this, so it never changes.

    Each is the next byte of a SHAKE-256 stream. Bytes in the last, incomplete lap are skipped, so that there
    is no modulo bias.
    """
    stream = hashlib.shake_256(f"{follows}:{seed}".encode())
    laps_end = 256 - 256 % entries
    length = histories * 256 // laps_end + 500
    while True:
        numbers = np.frombuffer(stream.digest(length), dtype=np.uint8)
        kept = numbers[numbers < laps_end]
        if len(kept) >= histories:
            return kept[:histories] % np.uint8(entries)
        length *= 2


def drawn_entries(
    lotteries: np.ndarray, leans: np.ndarray, is_open: np.ndarray, follows: str, seed: str
) -> np.ndarray:
    """Return the entry of its own lottery that each history draws. Stored studies depend on this too.

    Those that draw a group which is not open draw again, in their order, with :1 after the seed, then :2, and
    so on.
    """
    entries = np.empty(len(leans), dtype=np.uint8)
    waiting = np.arange(len(leans))
    rounds = count(1)
    text = seed
    while len(waiting):
        entries[waiting] = tickets(follows, text, lotteries.shape[1], len(waiting))
        if is_open.all():
            break
        waiting = waiting[~is_open[lotteries[leans[waiting], entries[waiting]], waiting]]
        text = f"{seed}:{next(rounds)}"
    return entries


def drawn_groups(
    lotteries: np.ndarray, leans: np.ndarray, is_open: np.ndarray, follows: str, seed: str
) -> np.ndarray:
    """Return the group that each history draws from its own lottery."""
    return np.asarray(lotteries[leans, drawn_entries(lotteries, leans, is_open, follows, seed)])


@dataclass(frozen=True, eq=False)
class Rule:
    """The registered rule, which says when a history's coin leans, and toward which group."""

    settings: Settings
    is_even: bool = True

    @classmethod
    def of(cls, settings: Settings, declaration: Declaration) -> "Rule":
        return cls(settings, declaration.get("leaning") == EVEN)

    @property
    def ratio(self) -> tuple[int, ...]:
        return self.settings.shares

    @property
    def arm_of_group(self) -> np.ndarray:
        return arm_permutations.ring(self.ratio)

    @cached_property
    def leaning(self) -> leaning.Leaning:
        settings = self.settings
        assert settings.guess_rate is not None
        asked = settings.coin or (COIN_WITH_LIMIT if settings.max_gap else None)
        return leaning.Leaning(self.ratio, coin_for(asked, 1, sum(self.ratio)), settings.guess_rate)

    def imbalances(self, inputs: Inputs, past: Past) -> Iterator[np.ndarray]:
        """Yield what each unit that `past` lacks would add to the imbalance, (groups, histories).

        The caller adds each unit to `past` before it asks for the next.
        """
        while (start := past.size) < inputs.units.n:
            size = min(max(start // UNITS_FOR_EACH_IN_RUN, 1), LONGEST_RUN) if self.is_even else 1
            stop = min(start + size, inputs.units.n)
            likeness = self._likeness(inputs.part(0, stop), stop - start)
            before_run = group_sums(past.drawn, likeness[:, :start], past.groups)
            for row, sums in enumerate(before_run):
                within_run = likeness[row : row + 1, start : start + row]
                yield sums + group_sums(past.drawn[start:], within_run, past.groups)[0]

    def _likeness(self, inputs: Inputs, size: int) -> np.ndarray:
        """Return how much each of the last units would add to the imbalance by joining each other one."""
        if inputs.units.n == 1:
            return np.zeros((1, 1))
        rows = centred_rows(replace(inputs, units=self._to_balance(inputs.units)), size)
        if self.is_even:
            # Centring makes a unit unlike all the others, so that one arm of everybody would seem balanced.
            rows += rows[:, -size:].diagonal()[:, None] / (inputs.units.n - 1)
        strata_weight = 0 if self.settings.max_gap else LEANING_STRATA
        return np.asarray(rows + leaning.TOTALS + strata_weight * shares_stratum(inputs, size))

    def _to_balance(self, units: Units) -> Units:
        """Return the units, with a column made constant if the limit alone keeps its levels even."""
        if not self.settings.max_gap or len(self.settings.strata) != 1:
            return units
        held = units.column(self.settings.strata[0])
        constant = Column.of_labels(held.name, ["any"] * units.n)
        return replace(units, columns=tuple(constant if each is held else each for each in units.columns))

    def leans(
        self, imbalances: np.ndarray, past: Past, saved: float, ties: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """Return each history's lottery for the next unit, and the guesses that are then saved."""
        if not self.is_even:
            return self.leaning.leans(imbalances.T, saved, ties)
        untied = imbalances + 1e-7 * ties.random(imbalances.shape)
        return even_leans(self.leaning, self.settings.max_gap, untied, past, saved)


def tie_breaker(seed: str) -> np.random.Generator:
    return np.random.default_rng(int(hashlib.sha256(f"ties:{seed}".encode()).hexdigest(), 16))
