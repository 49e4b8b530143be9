"""The working models of yes/no outcomes and of times, as functions of each row's linear predictor."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

MAX_PREDICTOR = 200
"""Keeps exponentials finite while a fit tries a step that is too long."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The loss, with its downhill slope and its curvature in each row's predictor."""

    predictor: np.ndarray
    residuals: np.ndarray
    loss: float
    slope: np.ndarray
    curvature: np.ndarray


class Likelihood(Protocol):
    def __call__(self, predictor: np.ndarray) -> Fit: ...

    def variance_ratio(
        self, predictor: np.ndarray, treated: np.ndarray, effect: float, share: float
    ) -> float:
        """Of the residuals' contrast between the real arms, over that between arms which cut across them.

        It is 1 at no effect.
        """


class YesOrNo:
    """Logistic, or log-linear with Poisson's estimating equations."""

    def __init__(self, outcome: np.ndarray, weights: np.ndarray, logistic: bool) -> None:
        self.outcome, self.weights, self.logistic = outcome, weights, logistic

    def _mean_and_slope(self, predictor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.logistic:
            mean = (1 + np.tanh(predictor / 2)) / 2
            return mean, mean * (1 - mean)
        mean = np.exp(np.minimum(predictor, MAX_PREDICTOR))
        return mean, mean

    def __call__(self, predictor: np.ndarray) -> Fit:
        mean, slope = self._mean_and_slope(predictor)
        loss = self.weights @ (
            (np.logaddexp(0, predictor) if self.logistic else mean) - self.outcome * predictor
        )
        residuals = self.outcome - mean
        return Fit(predictor, residuals, float(loss), self.weights * residuals, self.weights * slope)

    def variance_ratio(
        self, predictor: np.ndarray, treated: np.ndarray, effect: float, share: float
    ) -> float:
        slopes, variances = np.empty(2), np.empty(2)
        for arm in (0, 1):
            mean, slope = self._mean_and_slope(predictor + (arm - treated) * effect)
            slopes[arm], variances[arm] = (
                self.weights @ slope,
                self.weights @ np.maximum(mean * (1 - mean), 0),
            )
        shares = np.array([1 - share, share])
        variances = shares * (variances + 1e-12)
        pulls = shares * (slopes + 1e-12)
        return float(np.square(pulls[::-1] / pulls.sum()) @ variances / (shares.prod() * variances.sum()))


def _running(values: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Sums of each value and that many before it. No subtraction, so hazards of any size stay accurate."""
    step = 1
    while step <= earlier.max():
        values, step = values + np.where(earlier >= step, np.roll(values, step), 0), 2 * step
    return values


class Hazard:
    """Cox's model within strata, with Breslow's rule for ties. With no predictor, the residuals are the
    log-rank scores.
    """

    def __init__(self, times: np.ndarray, events: np.ndarray, stratum: np.ndarray) -> None:
        moments, moment = np.unique(np.column_stack([stratum, times]), axis=0, return_inverse=True)
        self.events, self.moment = events, moment.ravel()
        self.ended, strata, places = np.bincount(self.moment, events), moments[:, 0], np.arange(len(moments))
        self.earlier = places - np.searchsorted(strata, strata)
        self.later = np.searchsorted(strata, strata, side="right") - 1 - places

    def _at_risk(self, relative: np.ndarray) -> np.ndarray:
        return _running(np.bincount(self.moment, relative)[::-1], self.later[::-1])[::-1]

    def _cumulative(self, at_risk: np.ndarray) -> np.ndarray:
        return _running(self.ended / at_risk, self.earlier)[self.moment]

    def __call__(self, predictor: np.ndarray) -> Fit:
        bounded = predictor.clip(-MAX_PREDICTOR, MAX_PREDICTOR)
        at_risk = self._at_risk(relative := np.exp(bounded))
        expected = relative * self._cumulative(at_risk)
        loss = float(self.ended @ np.log(at_risk) - self.events @ bounded)
        return Fit(predictor, self.events - expected, loss, self.events - expected, expected)

    def variance_ratio(
        self, predictor: np.ndarray, treated: np.ndarray, effect: float, share: float
    ) -> float:
        """The arm with the higher hazard drains from the risk sets, as the model's own curves show."""
        typical = np.median(predictor - effect * treated)
        relative = np.exp((predictor - typical).clip(-MAX_PREDICTOR, MAX_PREDICTOR))
        hazard = self._cumulative(self._at_risk(relative))
        odds = np.log(share / (1 - share)) + effect - hazard * np.expm1(effect)
        information = (1 - np.square(np.tanh(odds / 2))) / 4 / (share * (1 - share))
        return float((self.events @ information + 1e-12) / (self.events.sum() + 1e-12))
