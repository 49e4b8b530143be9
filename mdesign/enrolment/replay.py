"""A covariate file replayed in waves, under our rule and its rivals'.

Each rule gives every unit's group in each history, (histories, n), and the chances with which it was drawn.
Those give the rate at which someone who knew the past would guess right (Blackwell and Hodges, 1957).
"""

from dataclasses import dataclass, replace

import numpy as np

from mdesign.enrolment.declared import gap
from mdesign.enrolment.declared.past import Past
from mdesign.enrolment.declared.rule import Rule
from mdesign.enrolment.options import coin_for
from mdesign.enrolment.rules import offer_in_groups
from mdesign.model import arm_permutations
from mdesign.model.problem import Inputs
from mdesign.model.restrictions import strata_of
from mdesign.model.units import Column
from mdesign.options.limits import HISTORIES
from mdesign.work import Work, pieces

RULES = ("waves", "waves-alone", "minimization", "blocks", "complete")
DECLARED = "declared"
"""The rule of a declared study, which serves only units that arrive one at a time."""
MAX_REPLAYED = 5_000
BLOCK_ROUNDS = 2
"""A block holds each group twice: the usual four, for two arms."""


def _factor(column: Column) -> np.ndarray:
    """Return each unit's level, as minimization needs. A number with many values is cut into thirds."""
    values = np.nan_to_num(column.values, nan=-1e300)
    if not column.levels and len(np.unique(values)) > 3:
        values = np.searchsorted(np.nanquantile(column.values, [1 / 3, 2 / 3]), values) - column.missing * 1
    return np.unique(values, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Replay:
    inputs: Inputs
    """The units, in their order of arrival, and the settings."""
    ratio: tuple[int, ...]
    size: int
    work: Work
    count: int = HISTORIES
    """The number of histories."""

    def run(self, rule: str) -> tuple[np.ndarray, float]:
        """Return each history's arms under this rule, and the rate of right guesses."""
        if rule.startswith("waves"):
            histories, chances = self._in_waves(alone=rule == "waves-alone")
        elif rule == DECLARED:
            histories, chances = self._declared()
        elif rule == "minimization":
            histories, chances = self._minimized()
        else:
            histories, chances = self._in_blocks(BLOCK_ROUNDS if rule == "blocks" else None)
        arm_of_group = arm_permutations.ring(self.ratio)
        by_arm = chances @ np.eye(len(self.ratio), dtype=np.float32)[arm_of_group]
        return arm_of_group[histories], float(by_arm.max(axis=2).mean())

    def _blank(self) -> tuple[np.ndarray, np.ndarray]:
        n = self.inputs.units.n
        return np.empty((self.count, n), dtype=np.uint8), np.empty(
            (self.count, n, sum(self.ratio)), dtype=np.float32
        )

    def _drawn(self, chances: np.ndarray) -> np.ndarray:
        return (np.cumsum(chances, axis=1)[:, :-1] <= self.work.rng.random((self.count, 1))).sum(axis=1)

    def _in_waves(self, alone: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the histories and their chances. Each wave is balanced against the past unless `alone`."""
        (histories, chances) = self._blank()
        inputs = self.inputs
        groups = sum(self.ratio)
        saved = 0.0
        for wave in pieces(inputs.units.n, self.size):
            self.work.report(
                f"Replaying, unit {wave.stop:,} of {inputs.units.n:,}", wave.start, inputs.units.n
            )
            start = wave.start if alone else 0
            so_far = inputs.part(start, wave.stop)
            found = offer_in_groups(self.ratio, histories[:, start : wave.start], so_far, saved, self.work)
            options = found.options
            saved = found.saved
            histories[:, wave] = options[
                np.arange(self.count), self.work.rng.integers(options.shape[1], size=self.count)
            ]
            chances[:, wave] = np.stack([(options == group).mean(axis=1) for group in range(groups)], axis=-1)
        return histories, chances

    def _declared(self) -> tuple[np.ndarray, np.ndarray]:
        (histories, chances) = self._blank()
        units = self.inputs.units
        settings = replace(
            self.inputs.settings, arms=None, control=None, treated=None, ratio=list(self.ratio)
        )
        rule = Rule(replace(settings, guess_rate=gap.settled_guess_rate(settings)))
        past = Past.empty(strata_of(units, settings.strata), sum(self.ratio), self.count)
        saved = 0.0
        for unit, imbalances in enumerate(rule.imbalances(self.inputs, past)):
            self.work.report(f"Replaying, unit {unit + 1:,} of {units.n:,}", unit, units.n)
            leans, saved = rule.leans(imbalances, past, saved, self.work.rng)
            is_open = gap.open_groups(past, settings.max_gap)
            chances[:, unit] = gap.chances(rule.leaning.lotteries, leans, is_open).T
            # Rounding must not let a closed group be drawn, so the groups race by their chances.
            histories[:, unit] = (chances[:, unit] / self.work.rng.exponential(size=is_open.T.shape)).argmax(
                1
            )
            past.add(histories[:, unit])
        return histories, chances

    def _minimized(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the histories and their chances under the minimization of Pocock and Simon (1975).

        It takes one unit at a time, measures imbalance by the variance of the counts, and has our rule's
        coin.
        """
        (histories, chances) = self._blank()
        units = self.inputs.units
        groups = sum(self.ratio)
        names = dict.fromkeys([*units.covariate_names, *self.inputs.settings.strata])
        factors = [_factor(units.column(name)) for name in names] or [np.zeros(units.n, dtype=np.int64)]
        counts = [np.zeros((factor.max() + 1, self.count, groups), dtype=np.int32) for factor in factors]
        floor = 2 * (1 - coin_for(self.inputs.settings.coin, 1, groups)) / groups
        for unit in range(units.n):
            at_its_levels = [count[factor[unit]] for count, factor in zip(counts, factors, strict=True)]
            totals = np.sum(at_its_levels, axis=0)
            best = totals == totals.min(axis=1, keepdims=True)
            chances[:, unit] = floor + (1 - groups * floor) * best / best.sum(axis=1, keepdims=True)
            histories[:, unit] = self._drawn(chances[:, unit])
            for each in at_its_levels:
                each[np.arange(self.count), histories[:, unit]] += 1
        return histories, chances

    def _in_blocks(self, rounds: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the histories and their chances under permuted blocks within the strata.

        A block holds each group `rounds` times. With no rounds, each stratum is one block.
        """
        (histories, chances) = self._blank()
        groups = sum(self.ratio)
        stratum = strata_of(self.inputs.units, self.inputs.settings.strata)
        left = np.zeros((stratum.max() + 1, self.count, groups), dtype=np.int32)
        for unit, its_stratum in enumerate(stratum):
            if not left[its_stratum].any():
                left[its_stratum] = rounds or -(-(stratum == its_stratum).sum() // groups)
            chances[:, unit] = left[its_stratum] / left[its_stratum].sum(axis=1, keepdims=True)
            histories[:, unit] = self._drawn(chances[:, unit])
            left[its_stratum, np.arange(self.count), histories[:, unit]] -= 1
        return histories, chances
