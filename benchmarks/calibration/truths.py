"""How each type of outcome is simulated, and the true effect of the second arm against the first.

Where there is a third arm, it differs from both, unless nothing has any effect.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import stats
from scipy.special import expit, logit, ndtr, ndtri

from calibration.designs import Population

Fields = dict[str, Any]
NO_EFFECT = "no effect"
SIGNAL, CLUSTER_SIGNAL, CLUSTER_NOISE = 0.65, 0.3, 0.3
"""The correlations of a row's latent outcome with its score, and with its cluster's own noise."""


def _signal(people: Population) -> float:
    return CLUSTER_SIGNAL if len(people.unit) > people.study.units.n else SIGNAL


def _noise(people: Population, rng: np.random.Generator) -> np.ndarray:
    """Standard normal, and alike within a cluster."""
    shared = rng.standard_normal(people.study.units.n)[people.unit]
    return CLUSTER_NOISE * shared + np.sqrt(1 - CLUSTER_NOISE**2) * rng.standard_normal(len(shared))


def _latent(people: Population, rng: np.random.Generator) -> np.ndarray:
    return _signal(people) * people.score + np.sqrt(1 - _signal(people) ** 2) * _noise(people, rng)


class Truth(ABC):
    options: ClassVar[dict[str, Any]] = {}
    """Those that `test` needs for this type of outcome."""

    @abstractmethod
    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        """Each row's outcome, and whatever else `Measured` holds for this type."""

    @abstractmethod
    def effect(self, people: Population, scale: str, adjusted: bool) -> float: ...


@dataclass(frozen=True)
class Numbers(Truth):
    means: tuple[float, ...]
    spreads: tuple[float, ...] = (1, 1, 1)
    slope: float = 0
    """Of the second arm's effect in the score."""
    skewed: bool = False
    kept: tuple[float, ...] | None = None
    """Each arm's chance that an outcome is exponential with a mean of 1, and not 0."""

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        if self.kept:
            is_kept = _noise(people, rng) < ndtri(np.take(self.kept, arm))
            return {"values": is_kept * rng.exponential(size=len(arm)) + np.take(self.means, arm)}
        signal = _signal(people) * people.score
        values = signal + np.take(self.spreads, arm) * (_latent(people, rng) - signal)
        values = np.exp(values) if self.skewed else values
        return {"values": values + np.take(self.means, arm) + self.slope * people.score * (arm == 1)}

    def effect(self, people: Population, scale: str, adjusted: bool) -> float:
        return self.kept[1] - self.kept[0] if self.kept else self.means[1] - self.means[0]


@dataclass(frozen=True)
class Risks(Truth):
    typical: tuple[float, ...]
    slopes: tuple[float, ...] = (1, 1, 1)
    """Of each arm's log odds in the score. An adjusted odds ratio is that of the middle score."""

    def _risks(self, people: Population, arm: np.ndarray | int, adjusted: bool) -> np.ndarray:
        slope = self.slopes[0] if adjusted else np.take(self.slopes, arm)
        return expit(logit(np.take(self.typical, arm)) + 2 * _signal(people) * slope * people.score)

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        return {"values": 1.0 * (_noise(people, rng) < ndtri(self._risks(people, arm, adjusted)))}

    def effect(self, people: Population, scale: str, adjusted: bool) -> float:
        weights = 1 / np.bincount(people.unit)[people.unit]
        first, second = (np.average(self._risks(people, arm, adjusted), weights=weights) for arm in (0, 1))
        if scale == "odds-ratio":
            return float(np.exp(np.diff(logit(self.typical[:2] if adjusted else (first, second)))[0]))
        return float(second - first if scale == "difference" else second / first)


@dataclass(frozen=True)
class Times(Truth):
    """Hazards are proportional in the model that is fitted: with the score if it adjusts, else without."""

    options: ClassVar = {"event": ["died"]}
    hazards: tuple[float, ...]
    dropout: tuple[float, ...] = (0.2, 0.2, 0.2)
    """Each arm's hazard of censoring. Follow-up ends at time 2."""

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        hazard = np.take(self.hazards, arm) * 1.5 ** people.stratum[people.unit]
        if adjusted:
            hazard = hazard * np.exp(_signal(people) * people.score)
        times = -np.log(ndtr((_noise if adjusted else _latent)(people, rng))) / hazard
        ends = np.minimum(rng.exponential(1 / np.take(self.dropout, arm)), 2)
        return {"values": np.minimum(times, ends), "events": 1.0 * (times <= ends)}

    def effect(self, people: Population, scale: str, adjusted: bool) -> float:
        return self.hazards[1] / self.hazards[0]


@dataclass(frozen=True)
class Counts(Truth):
    """Negative binomial, over times at risk that differ tenfold."""

    options: ClassVar = {"measure": "rate-ratio"}
    rates: tuple[float, ...]
    dispersions: tuple[float, ...] = (0.5, 0.5, 0.5)
    """Each arm's variance of a person's own rate, over its square."""

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        exposure, dispersion = rng.uniform(0.2, 2, len(arm)), np.take(self.dispersions, arm)
        own = dispersion * stats.gamma.ppf(ndtr(_noise(people, rng)), 1 / dispersion)
        rate = np.take(self.rates, arm) * own * np.exp(_signal(people) * people.score)
        return {"values": 1.0 * rng.poisson(rate * exposure), "exposure": exposure}

    def effect(self, people: Population, scale: str, adjusted: bool) -> float:
        return self.rates[1] / self.rates[0]


@dataclass(frozen=True)
class Labels(Truth):
    """A latent number, cut into five."""

    options: ClassVar = {"levels": list("abcde")}
    latent: Numbers
    cuts: tuple[float, ...] = (-1.2, -0.4, 0.4, 1.2)

    def draw(self, people: Population, arm: np.ndarray, adjusted: bool, rng: np.random.Generator) -> Fields:
        values = self.latent.draw(people, arm, adjusted, rng)["values"]
        return {"values": 1.0 * np.searchsorted(self.cuts, values), "levels": tuple(self.options["levels"])}

    def effect(self, people: Population, scale: str, adjusted: bool) -> float:
        weights, signal, below = 1 / np.bincount(people.unit)[people.unit], _signal(people), []
        for arm in (0, 1):
            means = signal * people.score + self.latent.means[arm]
            spread = self.latent.spreads[arm] * np.sqrt(1 - signal**2)
            below.append([0, *np.average(ndtr((self.cuts - means[:, None]) / spread), 0, weights), 1])
        return float(np.diff(below[1]) @ np.add(below[0][:-1], below[0][1:]) / 2)


TRUTHS: dict[str, dict[str, Truth]] = {
    "numeric": {
        NO_EFFECT: Numbers((0, 0, 0)),
        "constant effect": Numbers((0, 0.5, 3)),
        "constant effect, skewed": Numbers((0, 0.5, 3), skewed=True),
        "mostly zero": Numbers((0, 0, 3), kept=(0.04, 0.12, 1)),
        "varying effect": Numbers((0, 0.5, 3), slope=1),
        "unlike spreads": Numbers((0, 0.5, 3), spreads=(1, 2.5, 0.4)),
    },
    "yes/no": {
        NO_EFFECT: Risks((0.3, 0.3, 0.3)),
        "constant effect": Risks((0.3, 0.55, 0.95)),
        "varying effect": Risks((0.4, 0.5, 0.05), slopes=(0.2, 1.5, 1)),
        "rare events": Risks((0.015, 0.03, 0.3)),
        "near-certain, on a margin": Risks((0.985, 0.95, 0.5)),
    },
    "time to event": {
        NO_EFFECT: Times((0.7, 0.7, 0.7)),
        "constant effect": Times((1, 0.4, 2)),
        "rare events": Times((0.04, 0.08, 0.3)),
        "on a margin": Times((0.5, 0.65, 0.2)),
        "unlike censoring": Times((0.7, 0.7, 0.3), dropout=(1.5, 0.1, 0.1)),
    },
    "count": {
        NO_EFFECT: Counts((1.5, 1.5, 1.5)),
        "constant effect": Counts((2, 1.2, 8), (0.01, 0.01, 0.01)),
        "rare events": Counts((0.04, 0.08, 1)),
        "overdispersed": Counts((3, 2, 8), (1.5, 1.5, 1.5)),
        "unlike spreads": Counts((2, 3, 1), (0.05, 1, 0.3)),
    },
    "ordered": {
        NO_EFFECT: Labels(Numbers((0, 0, 0))),
        "constant effect": Labels(Numbers((0, 0.7, 3))),
        "large effect": Labels(Numbers((-1, 1.2, 0))),
        "mostly one label": Labels(Numbers((0, 0.4, 3)), (1.7, 2, 2.4, 3)),
        "unlike spreads": Labels(Numbers((0, 0.3, 3), spreads=(0.6, 2.5, 0.4))),
    },
}
"""By the name of the outcome's type. Size is measured at the true effect, so most are non-zero nulls."""
