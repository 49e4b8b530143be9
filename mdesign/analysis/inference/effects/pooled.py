"""Contrasts of several arms' means where the arms spread alike: ANCOVA's t, counted over the design.

The other arms' estimated effects are taken out first, as in Freedman and Lane (1983), so each test is
approximate.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.means import LinearContrast
from mdesign.analysis.inference.interval import Interval
from mdesign.analysis.inference.omnibus import ArmMeans
from mdesign.analysis.inference.regressions import ArmRegression, AtAnyEffect, Contrasts
from mdesign.analysis.inference.response import UnderNull
from mdesign.doubt import Doubt

UNLIKE = 2
RARELY = 0.01
"""Spreads plainly differ if one is UNLIKE times another, and so few allocations would part them as much."""
TINY_ARM = 5


class PooledContrast(Effect):
    estimate: float

    def __init__(
        self, case: Case, weights: np.ndarray, fit: LinearContrast, regression: ArmRegression
    ) -> None:
        self.case = case
        self.weights = weights
        self.fit = fit
        self.regression = regression
        self.response = case.unadjusted_response()
        self.estimate = fit.estimate if abs(fit.estimate) > self.response.noise else 0.0

    def _under_null(self, effects: np.ndarray) -> UnderNull:
        columns = self.fit.residuals[:, None] + self.fit.column[:, None] * (self.fit.estimate - effects)
        return UnderNull(columns, self.response.tolerance(effects))

    def _contrasts(self, effects: np.ndarray) -> Contrasts:
        return self.regression.pooled(self._under_null(effects).columns, self.weights)

    def tickets(self, null: float, beside: Sequence[np.ndarray] = ()) -> int:
        """Return the tickets of the allocations in which it, or a contrast beside it, is as extreme."""
        trial = self.case.trial
        outcomes = self._under_null(np.array([null]))
        found = self.regression.pooled(outcomes.columns, np.array([self.weights, *beside]))
        scores = self.regression.t_scores(Contrasts(*(each[:, :, 0] for each in found)), outcomes)
        extremity = trial.extremity_of_contrast(scores.values)
        is_extreme = extremity.max(axis=1) >= extremity[trial.drawn, 0] - scores.tolerance[0]
        return int(trial.distribution.tickets @ is_extreme)

    def p_value(self, null: float) -> float:
        return self.tickets(null) / self.case.design.total

    def standard_error(self) -> float:
        both = np.column_stack([self.fit.residuals, self.fit.column])
        found = self.regression.pooled(both, self.weights, self.case.drawn)
        return float(np.sqrt(found.variances[0, 0]) / max(found.estimates[0, 1], 1e-12))

    def interval(self, alpha: float) -> Interval:
        least = 1e6 * float(self.response.tolerance(np.array(self.estimate)))
        step = max(self.standard_error(), least) or 1.0
        return AtAnyEffect(self._contrasts, self.estimate, step).interval(self.case.trial, alpha)


def step_down(effects: Sequence[PooledContrast], null: float) -> list[float]:
    """Return family-wise p-values that use the contrasts' correlation, as Dunnett and Tamhane (1991) do.

    Each contrast is set against the most extreme of those that were no more extreme than itself.
    """
    case = effects[0].case
    t_values = np.array([(each.estimate - null) / (each.standard_error() + 1e-100) for each in effects])
    order = np.argsort(-case.trial.extremity_of_contrast(t_values), kind="stable")
    tickets = [
        effects[place].tickets(null, [effects[later].weights for later in order[rank + 1 :]])
        for rank, place in enumerate(order)
    ]
    return (np.maximum.accumulate(tickets)[np.argsort(order)] / case.design.total).tolist()


def contradicted(case: Case, residuals: np.ndarray) -> Iterator[Doubt]:
    """Yield a warning if the arms plainly spread unlike.

    One wild arm can drag the slopes and so blur the others, so the unadjusted outcomes are checked too.
    """
    means = case.unadjusted_response().values
    centres = ArmMeans(case.design, means, case.unit_weights).means[case.drawn]
    unadjusted = means - centres[case.trial.observed]
    if found := _widest_and_narrowest(case, residuals) or _widest_and_narrowest(case, unadjusted):
        widest, narrowest = (case.arms[arm] for arm in found)
        yield Doubt(
            "spreads-not-alike",
            f"--spreads alike is contradicted: '{case.measured.name}' spreads far more under {widest} "
            f"than under {narrowest}. Comparisons with {widest} may reject too often, and their "
            "intervals be too short. Report --spreads unlike beside this.",
            [case.measured.name],
        )


def _widest_and_narrowest(case: Case, residuals: np.ndarray) -> tuple[int, int] | None:
    """Return two arms whose spreads plainly differ, if any do.

    The statistic of Bartlett (1937) is counted over the design, so that skewed outcomes do not set it off.
    Tiny arms leave that count no power, so there its usual p-value serves too.
    """
    from scipy.special import chdtrc

    arms = ArmMeans(case.design, residuals, 1.0 * case.present)
    variances = arms.variances + 1e-9 * np.square(residuals).mean() + 1e-100
    freedom = np.maximum(arms.sizes - 1, 0)
    shown = np.flatnonzero(freedom[case.drawn])
    drawn = variances[case.drawn, shown]
    if len(shown) < 2 or drawn.max() < UNLIKE**2 * drawn.min():
        return None
    pooled = np.average(variances, axis=1, weights=freedom + 1e-300, keepdims=True)
    bartlett = (freedom * np.log(pooled / variances)).sum(axis=1)
    p_value = case.design.tickets @ (bartlett >= bartlett[case.drawn] - 1e-7) / case.design.total
    if (own := freedom[case.drawn, shown]).min() + 1 < TINY_ARM:
        correction = 1 + ((1 / own).sum() - 1 / own.sum()) / (3 * (len(own) - 1))
        p_value = min(p_value, chdtrc(len(own) - 1, bartlett[case.drawn] / correction))
    return (shown[drawn.argmax()], shown[drawn.argmin()]) if p_value <= RARELY else None
