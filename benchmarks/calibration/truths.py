"""How each type of outcome is simulated, and the true effect of the second arm against the first.

Where there is a third arm, it differs from both, unless nothing has any effect.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import stats
from scipy.special import expit, logit, ndtr, ndtri

from calibration.designs import Population
from mdesign.model.measured import Course
from mdesign.options.measures import ODDS_RATIO, RMST, Measure

Fields = dict[str, Any]
NO_EFFECT = "no effect"
SIGNAL, STRONG_SIGNAL, CLUSTER_SIGNAL, CLUSTER_NOISE = 0.65, 0.95, 0.3, 0.3
"""The correlations of a row's latent outcome with its score, and with its cluster's own noise."""


def _signal(people: Population, is_strong: bool = False) -> float:
    if is_strong:
        return STRONG_SIGNAL
    return CLUSTER_SIGNAL if len(people.unit) > people.study.units.n else SIGNAL


def _noise(people: Population, rng: np.random.Generator) -> np.ndarray:
    """Standard normal, and alike within a cluster."""
    shared = rng.standard_normal(people.study.units.n)[people.unit]
    return CLUSTER_NOISE * shared + np.sqrt(1 - CLUSTER_NOISE**2) * rng.standard_normal(len(shared))


def _latent(people: Population, rng: np.random.Generator, is_strong: bool = False) -> np.ndarray:
    signal = _signal(people, is_strong)
    return signal * people.score + np.sqrt(1 - signal**2) * _noise(people, rng)


def _is_touched(people: Population) -> np.ndarray:
    """Mark the quarter of the rows, by their score, on which alone some treatments act."""
    return people.score > ndtri(0.75)


class Truth(ABC):
    options: ClassVar[dict[str, Any]] = {}
    """Those that `test` needs for this type of outcome."""

    @abstractmethod
    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        """Each row's outcome, and whatever else `Measured` holds for this type."""

    @abstractmethod
    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        """Return the true effect. Unless it `is_average`, an adjusted odds ratio is that among like units."""


@dataclass(frozen=True)
class Numbers(Truth):
    means: tuple[float, ...]
    spreads: tuple[float, ...] = (1, 1, 1)
    varying: Callable[[Population], np.ndarray] | None = None
    """What the second arm adds to each row, beyond its mean."""
    skewed: bool = False
    factor: float = 1
    """By which the second arm multiplies a skewed outcome."""
    is_strong: bool = False
    noise: Callable[[Population], np.ndarray] | None = None
    """Each row's factor for the noise."""
    kept: tuple[float, ...] | None = None
    """Each arm's chance that an outcome is exponential with a mean of 1, and not 0."""

    def gains(self, people: Population) -> np.ndarray:
        return self.varying(people) if self.varying else np.zeros(len(people.unit))

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        if self.kept:
            is_kept = _noise(people, rng) < ndtri(np.take(self.kept, arm))
            return {"values": is_kept * rng.exponential(size=len(arm)) + np.take(self.means, arm)}
        signal = _signal(people, self.is_strong) * people.score
        spreads = np.take(self.spreads, arm) * (self.noise(people) if self.noise else 1)
        values = signal + spreads * (_latent(people, rng, self.is_strong) - signal)
        if self.skewed:
            values = np.exp(values) * np.where(arm == 1, self.factor, 1)
        return {"values": values + np.take(self.means, arm) + self.gains(people) * (arm == 1)}

    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        if self.kept:
            return self.kept[1] - self.kept[0]
        signal = _signal(people, self.is_strong)
        gains = self.gains(people) + (self.factor - 1) * np.exp(signal * people.score + (1 - signal**2) / 2)
        return self.means[1] - self.means[0] + float(np.average(gains, weights=people.row_weights))


@dataclass(frozen=True)
class Amounts(Truth):
    """Log-normal amounts, which each arm multiplies by its ratio."""

    options: ClassVar = {"measure": "mean-ratio"}
    ratios: tuple[float, ...]
    spreads: tuple[float, ...] = (1, 1, 1)
    kept: tuple[float, ...] = (1, 1, 1)
    """Each arm's chance that an amount is not 0."""
    factor: Callable[[Population], np.ndarray] | None = None
    """By which the second arm multiplies each row's amount, beyond its ratio."""
    is_strong: bool = False

    def _means(self, people: Population, arm: np.ndarray | int) -> np.ndarray:
        means = np.take(self.ratios, arm) * np.exp(_signal(people, self.is_strong) * people.score)
        return means * np.where(arm == 1, self.factor(people), 1) if self.factor else means

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        spread = np.take(self.spreads, arm) * np.sqrt(1 - _signal(people, self.is_strong) ** 2)
        kept = np.take(self.kept, arm)
        noise = np.exp(spread * _noise(people, rng) - spread**2 / 2) * (rng.random(len(arm)) < kept) / kept
        return {"values": self._means(people, arm) * noise}

    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        return float(scale.between(*(people.row_weights @ self._means(people, arm) for arm in (0, 1))))


@dataclass(frozen=True)
class Risks(Truth):
    typical: tuple[float, ...]
    slopes: tuple[float, ...] = (1, 1, 1)
    """Of each arm's log odds in the score. An adjusted odds ratio is that of the middle score."""
    factor: Callable[[Population], np.ndarray | float] | None = None
    """By which the second arm multiplies each row's risk."""

    def _risks(self, people: Population, arm: np.ndarray | int, adjusted: bool) -> np.ndarray:
        slope = self.slopes[0] if adjusted else np.take(self.slopes, arm)
        risks = expit(logit(np.take(self.typical, arm)) + 2 * _signal(people) * slope * people.score)
        return risks * np.where(arm == 1, self.factor(people), 1) if self.factor else risks

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        return {"values": 1.0 * (_noise(people, rng) < ndtri(self._risks(people, arm, adjusted)))}

    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        if scale is ODDS_RATIO and not is_average:
            # With a factor, like units share no one odds ratio.
            return np.nan if self.factor else scale.between(*self.typical[:2])
        risks = (np.average(self._risks(people, arm, adjusted), weights=people.row_weights) for arm in (0, 1))
        return float(scale.between(*risks))


@dataclass(frozen=True)
class Times(Truth):
    """Hazards are proportional in the model that is fitted: with the score if it adjusts, else without."""

    options: ClassVar = {"event": ["died"]}
    hazards: tuple[float, ...]
    dropout: tuple[float, ...] = (0.2, 0.2, 0.2)
    """Each arm's hazard of censoring. Follow-up ends at time 2."""
    slope: float = 1

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        hazard = np.take(self.hazards, arm) * 1.5 ** (people.stratum[people.unit] % 3)
        if adjusted:
            hazard = hazard * np.exp(self.slope * _signal(people) * people.score)
        # Where the score differs between the strata, a latent one would not leave the hazards proportional.
        is_latent = not adjusted and not people.study.was_drawn_elsewhere
        latent = _latent(people, rng, self.slope > 1) if is_latent else _noise(people, rng)
        times = -np.log(ndtr(latent)) / hazard
        ends = np.minimum(rng.exponential(1 / np.take(self.dropout, arm)), 2)
        return {"values": np.minimum(times, ends), "events": 1.0 * (times <= ends)}

    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        return self.hazards[1] / self.hazards[0]


@dataclass(frozen=True)
class TimesToHorizon(Truth):
    """Weibull times, with a competing cause of constant hazard. The horizon is 1, and follow-up ends at 2."""

    options: ClassVar = {"event": ["died"], "at": "1"}
    hazards: tuple[float, ...]
    """Each arm's cumulative hazard at the horizon, for the middle score."""
    shapes: tuple[float, ...] = (1, 1, 1)
    competing: tuple[float, ...] | None = None
    dropout: tuple[float, ...] = (0.3, 0.3, 0.3)
    slope: float = 1

    def _hazards(self, people: Population, arm: np.ndarray | int) -> np.ndarray:
        site = people.stratum[people.unit] % 3
        relative = 1.3**site * np.exp(self.slope * _signal(people) * people.score)
        return np.take(self.hazards, arm) * relative

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        times = (-np.log(ndtr(_noise(people, rng))) / self._hazards(people, arm)) ** (
            1 / np.take(self.shapes, arm)
        )
        ends = np.minimum(rng.exponential(1 / np.take(self.dropout, arm)), 2)
        others = rng.exponential(1 / np.take(self.competing, arm)) if self.competing else np.inf
        first = np.minimum(np.minimum(times, others), ends)
        competing = 1.0 * (others == first) if self.competing else None
        return {"values": first, "events": 1.0 * (times == first), "competing": competing}

    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        edges, means = np.linspace(0, 1, 2_001), []
        for arm in (0, 1):
            cumulative = self._hazards(people, arm)[:, None] * edges ** self.shapes[arm]
            free = np.average(np.exp(-cumulative), 0, people.row_weights)
            spared = np.exp(-(self.competing[arm] if self.competing else 0) * (edges[1:] + edges[:-1]) / 2)
            means.append(
                spared @ (free[1:] + free[:-1]) / 4_000 if scale is RMST else -spared @ np.diff(free)
            )
        return float(scale.between(*means))


@dataclass(frozen=True)
class Courses(Truth):
    """Three visits, of which the last is the main one. Everybody has the first."""

    options: ClassVar = {"visit": "visit", "at": "3"}
    effects: tuple[float, ...]
    """The second arm's, at each visit. A third arm has twice these."""
    leaving: tuple[float, ...] = (0.15, 0.15, 0.15)
    """Each arm's chance of leaving before the next visit, after a middling value."""
    pull: tuple[float, ...] = (0, 0, 0)
    """Each arm's log odds of leaving, for each unit of the last value."""
    spreads: tuple[float, ...] = (1, 1, 1)
    varies: bool = False
    skewed: bool = False

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        correlations = 0.7 ** np.abs(np.subtract.outer(range(3), range(3)))
        noise = rng.multivariate_normal(np.zeros(3), correlations, len(arm))
        noise = (np.exp(0.7 * noise) - np.exp(0.245)) if self.skewed else noise
        values = SIGNAL * people.score[:, None] + np.take(self.spreads, arm)[:, None] * noise * (0.7, 0.8, 1)
        values += np.outer(arm * (1 + self.varies * people.score), self.effects)
        odds = logit(np.take(self.leaving, arm))[:, None] + np.take(self.pull, arm)[:, None] * values[:, :2]
        values[:, 1:][np.cumsum(rng.random(odds.shape) < expit(odds), axis=1) > 0] = np.nan
        return {"values": np.nanmean(values, axis=1), "course": Course("visit", ("1", "2", "3"), 2, values)}

    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        return self.effects[-1] * float(1 + self.varies * people.score.mean())


@dataclass(frozen=True)
class Counts(Truth):
    """Negative binomial, over times at risk that differ tenfold."""

    options: ClassVar = {"measure": "rate-ratio"}
    rates: tuple[float, ...]
    dispersions: tuple[float, ...] = (0.5, 0.5, 0.5)
    """Each arm's variance of a person's own rate, over its square."""
    slope: float = 1
    factor: Callable[[Population], np.ndarray] | None = None
    """By which the second arm multiplies each row's rate."""

    def _rates(self, people: Population, arm: np.ndarray | int) -> np.ndarray:
        rates = np.take(self.rates, arm) * np.exp(self.slope * _signal(people) * people.score)
        return rates * np.where(arm == 1, self.factor(people), 1) if self.factor else rates

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        exposure, dispersion = rng.uniform(0.2, 2, len(arm)), np.take(self.dispersions, arm)
        own = dispersion * stats.gamma.ppf(ndtr(_noise(people, rng)), 1 / dispersion)
        return {"values": 1.0 * rng.poisson(self._rates(people, arm) * own * exposure), "exposure": exposure}

    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        return float(scale.between(*(people.row_weights @ self._rates(people, arm) for arm in (0, 1))))


@dataclass(frozen=True)
class Labels(Truth):
    """A latent number, cut into five."""

    options: ClassVar = {"levels": list("abcde")}
    latent: Numbers
    cuts: tuple[float, ...] = (-1.2, -0.4, 0.4, 1.2)

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        values = self.latent.draw(people, arm, adjusted, rng)["values"]
        return {"values": 1.0 * np.searchsorted(self.cuts, values), "levels": tuple(self.options["levels"])}

    def effect(self, people: Population, scale: Measure, adjusted: bool, is_average: bool) -> float:
        signal, below = _signal(people, self.latent.is_strong), []
        for arm in (0, 1):
            means = signal * people.score + self.latent.means[arm] + arm * self.latent.gains(people)
            spread = self.latent.spreads[arm] * np.sqrt(1 - signal**2)
            below.append(
                [0, *np.average(ndtr((self.cuts - means[:, None]) / spread), 0, people.row_weights), 1]
            )
        return float(np.diff(below[1]) @ np.add(below[0][:-1], below[0][1:]) / 2)


def _quiet_or_noisy(people: Population) -> np.ndarray:
    """Return 1 for the quiet half of the rows, and -1 for the noisy half."""
    return np.where(people.score < 0, 1.0, -1.0)


TRUTHS: dict[str, dict[str, Truth]] = {
    "numeric": {
        NO_EFFECT: Numbers((0, 0, 0)),
        "constant effect": Numbers((0, 0.5, 3)),
        "constant effect, skewed": Numbers((0, 0.5, 3), skewed=True),
        "mostly zero": Numbers((0, 0, 3), kept=(0.04, 0.12, 1)),
        "varying effect": Numbers((0, 0.5, 3), varying=lambda people: people.score),
        "proportional effect": Numbers((0, 0, 3), skewed=True, factor=1.4),
        "skewed totals": Numbers((0, 0, 3), skewed=True, factor=1.2, is_strong=True),
        "effect follows prognosis": Numbers((0, 0, 3), varying=lambda people: 0.3 * np.exp(people.score)),
        "effect on some": Numbers((0, 0, 3), varying=lambda people: 2.0 * _is_touched(people)),
        "harm in a noisy half": Numbers(
            (0, 0, 3), varying=_quiet_or_noisy, noise=lambda people: 1.75 - 1.25 * _quiet_or_noisy(people)
        ),
        "strong covariates": Numbers((0, 0.2, 3), is_strong=True),
        "unlike spreads": Numbers((0, 0.5, 3), spreads=(1, 2.5, 0.4)),
    },
    "yes/no": {
        NO_EFFECT: Risks((0.3, 0.3, 0.3)),
        "constant effect": Risks((0.3, 0.55, 0.95)),
        "varying effect": Risks((0.4, 0.5, 0.05), slopes=(0.2, 1.5, 1)),
        "proportional effect": Risks((0.5, 0.5, 0.2), factor=lambda people: 0.6),
        "effect on some": Risks((0.4, 0.4, 0.2), factor=lambda people: 1 - 0.7 * _is_touched(people)),
        "strong covariates": Risks((0.3, 0.55, 0.1), slopes=(2.5, 2.5, 2.5)),
        "rare events": Risks((0.015, 0.03, 0.3)),
        "rare events, no effect": Risks((0.04, 0.04, 0.3)),
        "near-certain, on a margin": Risks((0.985, 0.95, 0.5)),
    },
    "time to event": {
        NO_EFFECT: Times((0.7, 0.7, 0.7)),
        "constant effect": Times((1, 0.4, 2)),
        "rare events": Times((0.04, 0.08, 0.3)),
        "few events": Times((0.15, 0.3, 0.3)),
        "strong covariates": Times((1, 0.55, 2), slope=3),
        "on a margin": Times((0.5, 0.65, 0.2)),
        "unlike censoring": Times((0.7, 0.7, 0.3), dropout=(1.5, 0.1, 0.1)),
    },
    "count": {
        NO_EFFECT: Counts((1.5, 1.5, 1.5)),
        "constant effect": Counts((2, 1.2, 8), (0.01, 0.01, 0.01)),
        "rare events, no effect": Counts((0.06, 0.06, 1)),
        "rare events": Counts((0.04, 0.08, 1)),
        "effect on some": Counts((2, 2, 4), factor=lambda people: 1 - 0.6 * _is_touched(people)),
        "strong covariates": Counts((1.5, 1, 4), (0.3, 0.3, 0.3), slope=2),
        "overdispersed": Counts((3, 2, 8), (1.5, 1.5, 1.5)),
        "unlike spreads": Counts((2, 3, 1), (0.05, 1, 0.3)),
    },
    "ordered": {
        NO_EFFECT: Labels(Numbers((0, 0, 0))),
        "constant effect": Labels(Numbers((0, 0.7, 3))),
        "effect on some": Labels(Numbers((0, 0, 3), varying=lambda people: -2.0 * _is_touched(people))),
        "strong covariates": Labels(Numbers((0, 0.25, 3), is_strong=True)),
        "large effect": Labels(Numbers((-1, 1.2, 0))),
        "mostly one label": Labels(Numbers((0, 0.4, 3)), (1.7, 2, 2.4, 3)),
        "unlike spreads": Labels(Numbers((0, 0.3, 3), spreads=(0.6, 2.5, 0.4))),
    },
    "time to a horizon": {
        NO_EFFECT: TimesToHorizon((0.5, 0.5, 0.5)),
        "constant effect": TimesToHorizon((0.7, 0.35, 1)),
        "crossing curves": TimesToHorizon((0.6, 0.6, 0.3), shapes=(0.5, 3, 1)),
        "competing cause": TimesToHorizon((0.5, 0.5, 0.3), competing=(0.2, 0.8, 0.3)),
        "rare events": TimesToHorizon((0.03, 0.06, 0.3)),
        "strong covariates": TimesToHorizon((0.6, 0.35, 1), slope=3),
        "unlike censoring": TimesToHorizon((0.5, 0.5, 0.3), dropout=(1, 0.1, 0.1)),
    },
    "visits": {
        NO_EFFECT: Courses((0, 0, 0)),
        "the worst leave": Courses((0.2, 0.4, 0.5), pull=(1.5, 1.5, 1.5)),
        "one arm leaves, and its effect fades": Courses((0.8, 0.4, 0), leaving=(0.3, 0.05, 0.15)),
        "the worst of one arm leave": Courses((0.2, 0.4, 0.5), leaving=(0.25, 0.1, 0.15), pull=(1.5, 0, 0)),
        "varying effect": Courses((0.2, 0.4, 0.5), varies=True),
        "unlike spreads": Courses((0.2, 0.4, 0.5), spreads=(1, 2.5, 0.4)),
        "skewed": Courses((0.2, 0.4, 0.5), pull=(1, 1, 1), skewed=True),
    },
    "amount": {
        NO_EFFECT: Amounts((1, 1, 1)),
        "constant effect": Amounts((1, 1.4, 3)),
        "skewed totals": Amounts((1, 1.2, 3), is_strong=True),
        "effect on some": Amounts((1, 1, 3), factor=lambda people: 1 + 0.5 * _is_touched(people)),
        "more who buy": Amounts((1, 1.5, 1), kept=(0.6, 0.9, 0.9)),
        "unlike spreads": Amounts((1, 1.3, 3), spreads=(0.5, 1, 0.3)),
    },
}
"""By the name of the outcome's type."""
