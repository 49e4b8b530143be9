"""Risk, odds and hazard ratios, by inverting the test with the effect as an offset (Rabideau and Wang).

The model is fitted with the tested log ratio fixed on the observed arms, and the statistic is the difference
in its mean residuals: one fit for each effect, not one for each assignment. An effect gives the arms unlike
variances, so each assignment's difference is divided by its standard deviation under the model.
"""

import math

import numpy as np

from mdesign.inference.case import Case
from mdesign.inference.effect import Effect
from mdesign.inference.interval import Interval, accepted_hull, estimate
from mdesign.inference.likelihoods import Hazard, Likelihood, YesOrNo
from mdesign.inference.regression import Regression
from mdesign.inference.response import FIT_NOISE, Response, build_response
from mdesign.inference.scores import Scores
from mdesign.inference.trial import Trial
from mdesign.model.measured import Measured

FAR = 12.0
"""A log ratio that stands for an infinite one."""
NEAR = 0.3
"""A fit starts from the one before, if their effects are this close."""
STEPS = 2.0 ** np.arange(-3, 4)
HALVINGS = 20


class Ratio:
    """Effects are the logarithms of ratios."""

    def __init__(self, trial: Trial, measured: Measured, scale: str, stratum: np.ndarray) -> None:
        self.trial, self.measured, n = trial, measured, trial.distribution.n
        self.treated, weights = 1.0 * (trial.observed > 0)[measured.unit], measured.row_weights(n)
        self.share = float(np.average(self.treated, weights=weights))
        self.regression = Regression(measured.baseline, len(measured.unit))
        self.model: Likelihood = (
            YesOrNo(measured.values, weights, logistic=scale == "odds-ratio")
            if measured.events is None
            else Hazard(measured.values, measured.events, stratum[measured.unit])
        )
        # With no effect, the fit knows nothing of the observed arms, which is what makes that test exact.
        unaffected = self.regression.fit(self.model, np.zeros(len(self.treated)))
        self.response, self._last = self._response(unaffected.residuals), (0.0, unaffected.predictor)

    def _response(self, residuals: np.ndarray) -> Response:
        return Response.of_rows(self.measured, self.trial.distribution.n, residuals, self.treated, FIT_NOISE)

    def _under(self, effect: float) -> tuple[Response, float]:
        """The residuals, and the variance ratio."""
        if not effect:
            return self.response, 1.0
        near, start = self._last if abs(effect - self._last[0]) < NEAR else (0.0, -max(effect, 0.0))
        fit = self.regression.fit(self.model, start + (effect - near) * self.treated)
        self._last = effect, fit.predictor
        return self._response(fit.residuals), self.model.variance_ratio(
            fit.predictor, self.treated, effect, self.share
        )

    def scores(self, effect: float) -> Scores:
        response, ratio = self._under(effect)
        difference, overlap = (
            self.trial.arms(response).difference(np.column_stack([response.values, response.shift])).T
        )
        own = np.minimum(np.square(overlap), 1)
        return Scores(
            (difference / np.sqrt(1 - own + own * max(ratio, 1e-12)))[:, None], np.array([4 * FIT_NOISE])
        )

    def estimate(self) -> float | None:
        """Where the observed arms' residuals agree. It is infinite if they never do, and None if they always
        do.
        """
        from scipy.optimize import brentq

        def gap(effect: float) -> float:
            response = self._under(effect)[0]
            return float(self.trial.drawn_arms(response).difference(response.values[:, None])[0, 0])

        has_floor, has_ceiling = gap(-FAR) > FIT_NOISE, gap(FAR) < -FIT_NOISE
        if has_floor and has_ceiling:
            return float(brentq(gap, -FAR, FAR, xtol=1e-12)) if abs(gap(0)) > 1e-14 else 0.0
        return math.inf if has_floor else -math.inf if has_ceiling else None

    def interval(self, centre: float, null: float, alpha: float) -> Interval:
        def accepts(effects: np.ndarray) -> np.ndarray:
            counts = [self.trial.extreme_tickets(self.scores(effect))[0] for effect in effects]
            return np.array(counts) >= self.trial.tickets_to_accept(alpha)

        middle = centre if math.isfinite(centre) else 0.0
        grid = np.concatenate([middle - STEPS, middle + STEPS, [middle, null, 0, -FAR, FAR]]).clip(-FAR, FAR)
        low, high = accepted_hull(accepts, grid, points=1, rounds=HALVINGS) or (centre, centre)
        return min(low, centre), max(high, centre)


class RatioEffect(Effect):
    def __init__(self, case: Case, ratio: Ratio) -> None:
        if estimate(case.trial, build_response(case.measured, case.treated, False)) is None:
            raise case.not_estimable()
        self.case, self.ratio, name = case, ratio, case.measured.name
        self.centre = ratio.estimate() if np.ptp(ratio.response.values) else None
        self.estimate = None if self.centre is None else math.exp(self.centre)
        if self.centre is None:
            case.notes.append(f"'{name}' says nothing of the ratio, so no estimate is given.")
        elif math.isinf(self.centre):
            case.notes.append(
                f"The estimate for '{name}' is {'infinite' if self.centre > 0 else '0'}, as when an arm has "
                "no events. Quote the interval's other end."
            )

    def p_value(self, null: float) -> float:
        return self.case.trial.p_value(self.ratio.scores(math.log(null)))

    def interval(self, alpha: float) -> Interval:
        if self.centre is None:
            return -math.inf, math.inf
        low, high = self.ratio.interval(self.centre, math.log(self.case.plan.null_effect), alpha)
        return math.exp(low) or -math.inf, math.exp(high)
