"""Cox's model, the log-rank scores that are its residuals, and the hazard ratio of two arms."""

import math

import numpy as np

from mdesign.inference.approximate import FAR, ApproximateEffect
from mdesign.inference.case import Case
from mdesign.inference.design_effect import design_effect
from mdesign.inference.influence import Influence
from mdesign.inference.likelihoods import MAX_PREDICTOR, Fit
from mdesign.inference.profile import Profile
from mdesign.inference.regression import Regression


def _running(values: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Sums of each row and that many before it. No subtraction, so hazards of any size stay accurate."""
    values, step, most = values.copy(), 1, earlier.max()
    while step <= most:
        values[step:] += (values[:-step].T * (earlier[step:] >= step)).T
        step *= 2
    return values


class Hazard:
    """Within strata, with Breslow's rule for ties. With no predictor, residuals are log-rank scores."""

    def __init__(
        self, times: np.ndarray, events: np.ndarray, stratum: np.ndarray, weights: np.ndarray
    ) -> None:
        moments, moment = np.unique(np.column_stack([stratum, times]), axis=0, return_inverse=True)
        self.events, self.weights, self.moment = events, weights, moment.ravel()
        self.ended, strata, places = (
            np.bincount(self.moment, weights * events),
            moments[:, 0],
            np.arange(len(moments)),
        )
        self.earlier = places - np.searchsorted(strata, strata)
        self.later = np.searchsorted(strata, strata, side="right") - 1 - places
        self.order = np.argsort(self.moment, kind="stable")
        self.starts = np.searchsorted(self.moment[self.order], places)

    def _at_risk(self, values: np.ndarray) -> np.ndarray:
        """For each moment, the sum over the rows that last until then."""
        return _running(np.add.reduceat(values[self.order], self.starts)[::-1], self.later[::-1])[::-1]

    def _cumulative(self, values: np.ndarray) -> np.ndarray:
        """For each row, the sum over the moments up to its own."""
        return _running(values, self.earlier)[self.moment]

    def __call__(self, predictor: np.ndarray) -> Fit:
        bounded = predictor.clip(-MAX_PREDICTOR, MAX_PREDICTOR)
        at_risk = self._at_risk(self.weights * (relative := np.exp(bounded)))
        expected = relative * self._cumulative(self.ended / at_risk)
        loss = float(self.ended @ np.log(at_risk) - (self.weights * self.events) @ bounded)
        residuals = self.events - expected

        def coupling(columns: np.ndarray) -> np.ndarray:
            means = self._at_risk((self.weights * relative)[:, None] * columns) / at_risk[:, None]
            return (self.weights * relative)[:, None] * self._cumulative(
                (self.ended / at_risk)[:, None] * means
            )

        return Fit(predictor, residuals, loss, self.weights * residuals, self.weights * expected, coupling)

    def score_terms(self, fit: Fit, column: np.ndarray) -> np.ndarray:
        """Each row's term in the score of this column's coefficient, as Lin and Wei have it."""
        relative = self.weights * np.exp(fit.predictor.clip(-MAX_PREDICTOR, MAX_PREDICTOR))
        means = self._at_risk(relative * column) / self._at_risk(relative)
        return self.weights * self.events * (column - means[self.moment]) - fit.curved(column)


class HazardRatio(ApproximateEffect):
    """Rows weigh as the estimand says. A null is rejected only if both the score and the likelihood ratio
    reject it, since with few events each is too bold on one side.
    """

    def __init__(self, case: Case, events: np.ndarray, exact_p_value: float | None) -> None:
        measured, rows = case.measured, case.row_weights
        rows = rows * rows.sum() / (rows @ rows)  # so that the information is about that of independent rows
        model = Hazard(measured.values, events, case.stratum[measured.unit], rows)
        self.regression = Regression(measured.baseline, len(rows))
        self.profile = Profile(model, self.regression, case.row_arm > 0, rows)
        centre = self.profile.estimate()
        self.least_loss = self.profile.fit(float(np.clip(centre or 0, -2 * FAR, 2 * FAR))).loss
        fit = self.profile.fit(centre if centre and math.isfinite(centre) else 0.0)
        column, information = self._regressor(fit)
        influence = Influence.of_fit(
            self.regression,
            measured.unit,
            case.n,
            column,
            fit.curvature,
            model.score_terms(fit, column),
            information,
        )
        ratio = influence.variance * information if case.has_clusters else None
        self.design = design_effect(
            case, np.array([-1.0, 1]), influence, ratio, events.sum(), strata_fitted=True
        )
        super().__init__(case, centre, FAR, self.design.degrees_of_freedom, exact_p_value)

    def _regressor(self, fit: Fit) -> tuple[np.ndarray, float]:
        """What the baseline columns leave of the arm, and its information."""
        column = self.profile.treated
        if self.regression.rank > 1:
            column = column - self.regression.newton_step(fit, fit.curved(column))
        column = column - (fit.curvature @ column) / (fit.curvature.sum() + 1e-300)
        return column, max(float(column @ fit.curved(column)), 1e-30)

    def _deviate(self, effect: float) -> float:
        fit = self.profile.fit(effect)
        score = float(fit.slope @ self.profile.treated) / math.sqrt(self._regressor(fit)[1])
        root = math.sqrt(2 * max(fit.loss - self.least_loss, 0))
        return math.copysign(min(abs(score), root), score) / math.sqrt(self.design.factor)
