"""The proportional hazards model of Cox (1972), and the log-rank scores that are its residuals."""

from itertools import pairwise

import numpy as np

from mdesign.analysis.numerics.likelihoods import MAX_PREDICTOR, Fit

FEW_STRATA = 12
"""Up to this many are summed one by one. More are summed together, by doubling."""


def _running(values: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Return the sum of each row and the `earlier` rows before it, which are those of its stratum.

    Nothing is subtracted, so hazards of any size stay accurate.
    """
    if len(starts := np.flatnonzero(earlier == 0).tolist()) <= FEW_STRATA:
        return np.concatenate([values[a:b].cumsum(axis=0) for a, b in pairwise([*starts, len(values)])])
    values = values.copy()
    step = 1
    most = earlier.max()
    while step <= most:
        values[step:] += (values[:-step].T * (earlier[step:] >= step)).T
        step *= 2
    return values


class Hazard:
    """Cox's partial likelihood within strata, with the rule of Breslow (1974) for ties.

    With no predictor, its residuals are log-rank scores.
    """

    is_stratified = True
    may_be_overdispersed = False

    def __init__(
        self, times: np.ndarray, events: np.ndarray, stratum: np.ndarray, weights: np.ndarray
    ) -> None:
        moments, moment = np.unique(np.column_stack([stratum, times]), axis=0, return_inverse=True)
        self.events = events
        self.weights = weights
        self.moment = moment.ravel()
        self.ended = np.bincount(self.moment, weights * events)
        strata = moments[:, 0]
        places = np.arange(len(moments))
        self.earlier = places - np.searchsorted(strata, strata)
        self.later = np.searchsorted(strata, strata, side="right") - 1 - places
        self.order = np.argsort(self.moment, kind="stable")
        self.starts = np.searchsorted(self.moment[self.order], places)

    def _at_risk(self, values: np.ndarray) -> np.ndarray:
        """Return, for each moment, the sum over the rows that last until then."""
        return _running(np.add.reduceat(values[self.order], self.starts)[::-1], self.later[::-1])[::-1]

    def _cumulative(self, values: np.ndarray) -> np.ndarray:
        """Return, for each row, the sum over the moments up to its own."""
        return _running(values, self.earlier)[self.moment]

    def __call__(self, predictor: np.ndarray) -> Fit:
        bounded = predictor.clip(-MAX_PREDICTOR, MAX_PREDICTOR)
        relative = np.exp(bounded)
        at_risk = self._at_risk(self.weights * relative)
        expected = relative * self._cumulative(self.ended / at_risk)
        loss = float(self.ended @ np.log(at_risk) - (self.weights * self.events) @ bounded)
        residuals = self.events - expected

        def coupling(columns: np.ndarray) -> np.ndarray:
            risks = (self.weights * relative)[:, None]
            means = self._at_risk(risks * columns) / at_risk[:, None]
            return risks * self._cumulative((self.ended / at_risk)[:, None] * means)

        return Fit(predictor, residuals, loss, self.weights * residuals, self.weights * expected, coupling)

    def score_terms(self, fit: Fit, column: np.ndarray) -> np.ndarray:
        """Return each row's term in the score of this column's coefficient, as in Lin and Wei (1989)."""
        relative = self.weights * np.exp(fit.predictor.clip(-MAX_PREDICTOR, MAX_PREDICTOR))
        means = self._at_risk(relative * column) / self._at_risk(relative)
        return self.weights * self.events * (column - means[self.moment]) - fit.information_times(column)
