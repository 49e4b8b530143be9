"""What a pilot shows of the trial to come.

A simulated unit is one of the pilot's, with its fitted outcome and fresh noise. The noise is drawn from the
residuals of fits that left each unit out, so a twin tells the design and the statistic nothing of it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdesign.analysis.numerics.learning import Learner
from mdesign.model.scores import centred, whitened
from mdesign.model.units import Column, Units, expand
from mdesign.planning.size.populations import Outcomes, Population, numbered_units
from mdesign.planning.size.question import Clustering, Question

MOST_EXPLAINED = 0.99


def _linear_r_squared(columns: np.ndarray, outcome: np.ndarray, freedom: int) -> float:
    """Return the adjusted R squared of a centred outcome: about what the best straight line explains."""
    basis = whitened(columns) / np.sqrt(len(outcome) - 1)
    if freedom - basis.shape[1] < 1 or not outcome.any():
        return 0.0
    left = 1 - np.square(basis.T @ outcome).sum() / (outcome @ outcome)
    return float(np.clip(1 - left * freedom / (freedom - basis.shape[1]), 0, MOST_EXPLAINED))


def _uncertainty(residuals: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    squares = np.square(residuals)
    ratios = [squares.mean() / (rng.choice(squares, len(squares)).mean() + 1e-300) for _ in range(400)]
    low, high = np.quantile(ratios, [0.1, 0.9])
    return min(float(low), 1.0), float(np.clip(high, 1, 100))


@dataclass(frozen=True, eq=False)
class Pilot:
    units: Units
    outcome: np.ndarray

    @property
    def is_binary(self) -> bool:
        return bool(np.isin(self.outcome, (0, 1)).all())

    @cached_property
    def fit(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the fitted values, and each unit's residual from a fit to the others."""
        fitted, residuals = Learner(self.units.covariates_by_name, self.units.n).fitted(self.outcome)
        return fitted, residuals - residuals.mean()

    @property
    def r_squared(self) -> float:
        """Return the share of the variance that is explained in units which the fit did not see."""
        return float(np.clip(1 - self.fit[1].var() / (self.outcome.var() + 1e-300), 0, MOST_EXPLAINED))

    @property
    def columns(self) -> np.ndarray:
        return expand(self.units.covariates, self.units.n)[1]

    @property
    def linear_r_squared(self) -> float:
        return _linear_r_squared(self.columns, centred(self.outcome), self.units.n - 1)

    def uncertainty(self, rng: np.random.Generator) -> tuple[float, float]:
        """Return the factors between which the noise's variance lies, four times in five."""
        return _uncertainty(self.fit[1], rng)

    def population(self, question: Question, n: int, rng: np.random.Generator) -> Population:
        return _Resampled(self, question, n, rng)


class _Resampled(Population):
    def __init__(self, pilot: Pilot, question: Question, n: int, rng: np.random.Generator) -> None:
        laps = -(-n // pilot.units.n)
        self.rows = np.concatenate([rng.permutation(pilot.units.n) for _ in range(laps)])[:n]
        self.pilot = pilot
        self.question = question
        self.units = numbered_units([column.take(self.rows) for column in pilot.units.covariates])
        self.unit = np.arange(n)

    def outcomes(self, takes: np.ndarray, rng: np.random.Generator) -> Outcomes:
        (fitted, residuals) = self.pilot.fit
        effect = self.question.effect
        if not self.pilot.is_binary:
            untreated = fitted[self.rows] + rng.choice(residuals, takes.shape)
            return Outcomes(untreated / self.pilot.outcome.std(ddof=1) + effect * takes)
        risks = self._risks()
        # The treated move toward 0 or 1 in proportion to their room, so that the mean moves by the effect.
        room = 1 - risks if effect > 0 else risks
        moved = risks + effect * room / max(room.mean(), abs(effect), 1e-12) * takes
        return Outcomes(1.0 * (rng.random(takes.shape) < moved))

    def _risks(self) -> np.ndarray:
        """Return the fit, drawn in until it explains no more than it does of units that it has not seen."""
        outcome = self.pilot.outcome
        fitted = centred(self.pilot.fit[0][self.rows])
        shrinking = np.sqrt(self.pilot.r_squared * outcome.var() / (fitted.var() + 1e-12))
        return np.asarray(np.clip(outcome.mean() + fitted * shrinking, 0, 1))


@dataclass(frozen=True, eq=False)
class ClusteredPilot:
    """A pilot with a row for each person.

    It gives the figures of a question, whose trials are then simulated.
    """

    people: Pilot
    cluster: np.ndarray
    """The number of each person's cluster."""
    lost: float
    """The share of the file's people who have no outcome, and so are not among these."""

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.cluster)

    def _means(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self.sizes), *values.shape[1:]))
        np.add.at(sums, self.cluster, values)
        return np.asarray((sums.T / self.sizes).T)

    def _within(self, values: np.ndarray) -> np.ndarray:
        deviations = values - self._means(values)[self.cluster]
        return np.where(np.abs(deviations) > 1e-9 * np.abs(values).max(axis=0), deviations, 0)

    @cached_property
    def means(self) -> Pilot:
        """Return a pilot whose units are the clusters, each with its people's means."""
        columns = [Column(f"x{k}", each) for k, each in enumerate(self._means(self.people.columns).T)]
        return Pilot(numbered_units(columns), self._means(self.people.outcome))

    @cached_property
    def variances(self) -> tuple[float, float]:
        """Return the variances of a person's outcome between and within clusters, from their plain means."""
        within = np.square(self._within(self.people.outcome)).sum() / (self.sizes - 1).sum()
        between = self.means.outcome.var(ddof=1) - within * np.mean(1 / self.sizes)
        return max(float(between), 0.0), float(within)

    @cached_property
    def r_squared(self) -> float:
        """Return the share of the variance within the clusters that the covariates explain."""
        columns = self._within(self.people.columns)
        outcome = self._within(self.people.outcome)
        return _linear_r_squared(columns, outcome, int((self.sizes - 1).sum()))

    def clustering(self) -> Clustering:
        between, within = self.variances
        left = self.means.outcome.var(ddof=1) * (1 - self.means.r_squared)
        left_between = left - within * (1 - self.r_squared) * np.mean(1 / self.sizes)
        return Clustering(
            size=float(self.sizes.mean()),
            spread=float(self.sizes.std() / self.sizes.mean()),
            icc=between / (between + within),
            r_squared=float(np.clip(1 - left_between / between, 0, MOST_EXPLAINED)) if between else 0.0,
            pattern=tuple(np.sort(self.sizes) / self.sizes.mean()),
        )
