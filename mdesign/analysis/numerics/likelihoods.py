"""Working models, as functions of each row's linear predictor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

FIT_NOISE = 1e-9
"""The error in the residuals of a fit that is found by iteration."""
FAR = 12.0
"""A log ratio that stands for an infinite one."""
MAX_PREDICTOR = 200
"""Keeps exponentials finite while a fit tries a step that is too long."""
DISPERSIONS = (1e-5, 50.0)
"""The range of the negative binomial model's dispersion. At the least it is Poisson's model."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The loss, which is minus the log-likelihood, with the score and the information of each row."""

    predictor: np.ndarray
    residuals: np.ndarray
    loss: float
    score: np.ndarray
    information: np.ndarray
    coupling: Callable[[np.ndarray], np.ndarray] | None = None
    """Where rows share risk sets: what to take from `information * columns` to have the whole matrix's."""

    def information_times(self, columns: np.ndarray) -> np.ndarray:
        """Return the information times a column, or times each of several."""
        product = (self.information * columns.T).T
        if not self.coupling:
            return product
        return product - self.coupling(columns.reshape(len(columns), -1)).reshape(columns.shape)


class Likelihood(Protocol):
    def __call__(self, predictor: np.ndarray) -> Fit: ...


class YesOrNo:
    """The model of a yes/no outcome: logistic, or log-linear with Poisson's estimating equations."""

    def __init__(self, outcome: np.ndarray, weights: np.ndarray, logistic: bool) -> None:
        self.outcome = outcome
        self.weights = weights
        self.logistic = logistic

    def _mean_and_variance(self, predictor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.logistic:
            mean = (1 + np.tanh(predictor / 2)) / 2
            return mean, mean * (1 - mean)
        mean = np.exp(np.minimum(predictor, MAX_PREDICTOR))
        return mean, mean

    def __call__(self, predictor: np.ndarray) -> Fit:
        mean, variance = self._mean_and_variance(predictor)
        loss = self.weights @ (
            (np.logaddexp(0, predictor) if self.logistic else mean) - self.outcome * predictor
        )
        residuals = self.outcome - mean
        return Fit(predictor, residuals, float(loss), self.weights * residuals, self.weights * variance)


class Poisson:
    """Counts over times at risk. Residuals are in units of the largest count."""

    is_stratified = False
    may_be_overdispersed = True

    def __init__(self, events: np.ndarray, exposure: np.ndarray, weights: np.ndarray) -> None:
        self.events = events
        self.weights = weights
        self.expected = exposure * max(weights @ events, 1e-9) / (weights @ exposure)

    def __call__(self, predictor: np.ndarray) -> Fit:
        mean = self.expected * np.exp(np.minimum(predictor, MAX_PREDICTOR))
        left = self.events - mean
        loss = float(self.weights @ (mean - self.events * predictor))
        return Fit(
            predictor, left / max(self.events.max(), 1), loss, self.weights * left, self.weights * mean
        )

    def score_terms(self, fit: Fit, column: np.ndarray) -> np.ndarray:
        return np.asarray(column * fit.score)


class NegativeBinomial(Poisson):
    """Counts whose variance is mean + dispersion * mean^2, so that a large count weighs less."""

    def __init__(
        self, events: np.ndarray, exposure: np.ndarray, weights: np.ndarray, dispersion: float
    ) -> None:
        super().__init__(events, exposure, weights)
        self.dispersion = dispersion

    def _means(self, predictor: np.ndarray) -> np.ndarray:
        return np.asarray(self.expected * np.exp(predictor.clip(-MAX_PREDICTOR, MAX_PREDICTOR)))

    def __call__(self, predictor: np.ndarray) -> Fit:
        mean = self._means(predictor)
        k = self.dispersion
        inflation = 1 + k * mean
        loss = self.weights @ ((self.events + 1 / k) * np.log1p(k * mean) - self.events * predictor)
        left = (self.events - mean) / inflation
        information = mean * (1 + k * self.events) / np.square(inflation)
        return Fit(predictor, left, float(loss), self.weights * left, self.weights * information)

    def likeliest_dispersion(self, predictor: np.ndarray) -> float:
        from scipy.optimize import minimize_scalar
        from scipy.special import gammaln

        mean = self._means(predictor)
        events = self.events

        def loss(logarithm: float) -> float:
            k = np.exp(logarithm)
            terms = gammaln(events + 1 / k) - gammaln(1 / k) + events * logarithm
            return float(self.weights @ ((events + 1 / k) * np.log1p(k * mean) - terms))

        found = minimize_scalar(loss, bounds=np.log(DISPERSIONS), options={"xatol": 1e-3})
        # Rounded, so that the order of a file's rows cannot move it.
        return float(np.exp(round(found.x, 2)))


class LeastSquares:
    def __init__(self, outcome: np.ndarray, weights: np.ndarray) -> None:
        self.outcome = outcome
        self.weights = weights

    def __call__(self, predictor: np.ndarray) -> Fit:
        left = self.outcome - predictor
        return Fit(
            predictor, left, float(self.weights @ np.square(left)) / 2, self.weights * left, self.weights
        )
