"""The units that the recommended design and statistic need, by simulating trials that are like a pilot.

A simulated unit is one of the pilot's, with its fitted outcome and fresh noise. The noise is drawn from the
residuals of fits that left each unit out, so a twin tells the design and the statistic nothing of it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from mdesign.analysis.models.learning import Learner
from mdesign.model.problem import Inputs, Problem
from mdesign.model.units import Units
from mdesign.optimizer.methods.registry import solve
from mdesign.options.design import Settings
from mdesign.options.recipe import sized
from mdesign.planning.simulated_tests import adjusted_scorer, drawn_rows, simulated_margins
from mdesign.work import Work

LARGEST = 250
"""A larger trial is simulated at this size with a larger effect, which understates what it would learn."""
TRIAL_CELLS, FEWEST_TRIALS, MOST_TRIALS = 8e6, 150, 1_200
DESIGNS, ROUNDS = 3, 2
COUNTED = 600
"""From this many trials on, rejections are counted. With fewer, the statistic is taken to be normal."""


@dataclass(frozen=True)
class Estimate:
    units: int
    power: float
    error: float


@dataclass(frozen=True, eq=False)
class Pilot:
    units: Units
    outcome: np.ndarray

    @property
    def is_binary(self) -> bool:
        return bool(np.isin(self.outcome, (0, 1)).all())

    @cached_property
    def _fit(self) -> tuple[np.ndarray, np.ndarray]:
        fitted, residuals = Learner(self.units.covariates_by_name, self.units.n).fitted(self.outcome)
        return fitted, residuals - residuals.mean()

    @property
    def r_squared(self) -> float:
        """Cross-validated."""
        return max(1 - float(self._fit[1].var() / self.outcome.var()), 0.0)

    def uncertainty(self, rng: np.random.Generator) -> tuple[float, float]:
        """The factors between which the noise's variance lies, four times in five, given so small a pilot."""
        squares = np.square(self._fit[1])
        ratios = [squares.mean() / (rng.choice(squares, len(squares)).mean() + 1e-300) for _ in range(400)]
        low, high = np.quantile(ratios, [0.1, 0.9])
        return min(float(low), 1.0), float(np.clip(high, 1, 100))

    def _risks(self) -> np.ndarray:
        """The fit, drawn in until it explains no more than it does of units that it has not seen."""
        mean, fitted = self.outcome.mean(), self._fit[0] - self._fit[0].mean()
        risks = np.clip(
            mean + fitted * np.sqrt(self.r_squared * self.outcome.var() / (fitted.var() + 1e-12)), 0, 1
        )
        return np.asarray(risks)

    def _trials(
        self, n: int, effect: float, count: int, settings: Settings, work: Work
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of one sample of units: each trial's margin, and the contrast of its noise, whose mean is 0."""
        rng = work.rng
        rows = np.concatenate([rng.permutation(self.units.n) for _ in range(-(-n // self.units.n))])[:n]
        units = replace(self.units.take(rows), ids=tuple(map(str, range(n))))
        with Work(int(rng.integers(2**31)), work.jobs, settings.effort).running() as search:
            distribution = solve(
                Problem.of(Inputs(units, sized(settings, n)[0]), search), search
            ).distribution
        drawn = drawn_rows(distribution, rng.random(count))
        treated = distribution.labels(drawn) > 0
        if self.is_binary:
            means = self._shifted(self._risks()[rows], effect, treated)
            outcomes = 1.0 * (rng.random((count, n)) < means)
        else:
            means = self._fit[0][rows] + effect * treated
            outcomes = means + rng.choice(self._fit[1], (count, n))
        margins = simulated_margins(
            distribution,
            adjusted_scorer(units.covariates_by_name, n, self.is_binary),
            drawn,
            lambda _, part: outcomes[part],
            settings.alpha,
            work,
        )
        return margins * np.sign(effect), ((outcomes - means) * (treated - treated.mean())).sum(axis=1)

    @staticmethod
    def _shifted(risks: np.ndarray, effect: float, treated: np.ndarray) -> np.ndarray:
        """The treated move toward 0 or 1 in proportion to their room, so that the mean moves by the
        effect.
        """
        room = 1 - risks if effect > 0 else risks
        return np.asarray(risks + effect * room / max(room.mean(), abs(effect)) * treated)

    def _simulated(self, n: int, effect: float, share: float, settings: Settings, work: Work) -> Estimate:
        """With this share of the usual number of trials."""
        size = min(n, LARGEST)
        effect *= np.sqrt(n / size)
        count = int(share * np.clip(TRIAL_CELLS / size**2, FEWEST_TRIALS, MOST_TRIALS)) // DESIGNS
        margins, noise = np.hstack(
            [self._trials(size, effect, count, settings, work) for _ in range(DESIGNS)]
        )
        if len(margins) >= COUNTED:
            power = float(np.mean(margins > 1))
            return Estimate(n, power, float(np.sqrt(power * (1 - power) / len(margins))))
        # The noise explains most of a trial's margin, so allowing for its mean removes most of the error.
        slope = np.cov(margins, noise)[0, 1] / (noise.var(ddof=1) + 1e-300)
        left, spread = margins - slope * noise, margins.std() + 1e-9
        deviate = (left.mean() - 1) / spread
        error = np.sqrt((left.var() / spread**2 + deviate**2 / 2) / len(margins))
        return Estimate(
            n, float(ndtr(deviate)), float(error * np.exp(-(deviate**2) / 2) / np.sqrt(2 * np.pi))
        )

    def needed(
        self, effect: float, power: float, guess: int, step: int, least: int, settings: Settings, work: Work
    ) -> Estimate:
        """The number of units is a multiple of `step`, and no fewer than `least`."""
        z, n = -ndtri(settings.alpha / 2), max(guess, least)
        for number in range(ROUNDS + 1):
            work.report(f"Simulating trials, of {n:,} units", number, ROUNDS + 1)
            found = self._simulated(n, effect, 1 if number == ROUNDS else 0.3, settings, work)
            reached = max(z + ndtri(np.clip(found.power, 0.01, 0.999)), 1.0)
            before, n = n, max(least, step * int(np.ceil(n * ((z + ndtri(power)) / reached) ** 2 / step)))
        # The last step is short, and taken by the rule that power follows the root of the size.
        return replace(found, units=n, power=float(ndtr(reached * np.sqrt(n / before) - z)))
