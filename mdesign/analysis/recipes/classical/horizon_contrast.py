"""The contrast of arms' risks or restricted mean times, from each arm's own pseudo-values."""

from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.design_effect import DesignEffect
from mdesign.analysis.inference.effects.risks import RiskContrast, RiskTable
from mdesign.analysis.inference.model_variance import adjusted_design_effect, influence_on
from mdesign.analysis.numerics.likelihoods import LeastSquares
from mdesign.analysis.numerics.working_model import WorkingModel
from mdesign.analysis.outcomes.horizon import has_event_by_horizon, pseudo_shares
from mdesign.analysis.outcomes.time_to_event import follow_up
from mdesign.options.measures import DIFFERENCE, RMST


def spread_of(values: np.ndarray) -> float:
    """Return the divisor that gives these values a variance of 1, for which the ridges are laid out."""
    return float(values.std()) if np.ptp(values) > 1e-12 else 1.0


class MeanTimeContrast(RiskContrast):
    """A mean time is a share of the horizon, so like a risk it varies less as it nears either end."""

    def __init__(
        self, case: Case, table: RiskTable, centre: float, design: DesignEffect, exact_p_value: float | None
    ) -> None:
        self.horizon = case.plan.horizon
        super().__init__(case, table, centre * self.horizon, design, exact_p_value)
        self.limit *= self.horizon

    def _deviate(self, effect: float) -> float:
        return super()._deviate(effect / self.horizon)

    def _variance_of_centre(self) -> float:
        return self.design.factor * self.table.variance(DIFFERENCE) * self.horizon**2


def horizon_contrast(
    case: Case, weights: np.ndarray, ridge: float, exact_p_value: float | None
) -> RiskContrast:
    """Return the contrast, adjusted by a regression on the baseline. `case` has only the arms compared."""
    arms = np.flatnonzero(weights)
    inside = case.row_arm[:, None] == arms
    values = np.zeros(len(inside))
    for arm, rows in zip(arms, inside.T, strict=True):
        values[rows] = pseudo_shares(case, case.row_arm == arm)
    spread = spread_of(values)
    model = WorkingModel(case.measured.baseline, case.measured.unit, 1.0 * inside)
    fitted = model.fit(LeastSquares(values / spread, case.effective_weights), ridge)
    share = case.row_weights / case.row_weights.sum()
    levels = fitted.coefficients[: len(arms)]
    explained = fitted.rows.predictor - inside @ levels
    means = np.clip(spread * (levels + share @ explained), 0, 1)
    for place, rows in enumerate(inside.T):
        if np.ptp(values[rows]) < 1e-12:  # an arm with no events has none after adjusting either
            means[place] = values[rows][0]
    known = [follow_up(case, rows).share_known(case.plan.horizon) for rows in inside.T]
    counts = known * np.square(share @ inside) / (np.square(share) @ inside)
    measure = case.plan.scale if case.plan.scale.is_ratio else DIFFERENCE
    table = RiskTable(means.round(9).tolist(), counts.tolist(), weights[arms].tolist(), measure)

    # A ratio that is 0 or infinite has no variance, so that of the difference stands in.
    scale = measure if min(table.risks) > 0 else DIFFERENCE
    coefficients = spread * weights[arms] / scale.mean_per_effect(means)
    gradient = coefficients.sum() * np.asarray(model.matrix.T @ share)
    gradient[: len(arms)] = coefficients
    among_units = (
        np.bincount(case.measured.unit, share * (explained - share @ explained)) * coefficients.sum()
    )
    influence = replace(influence_on(case, fitted, gradient), among_units=float(among_units @ among_units))
    modelled = table.variance(scale)
    ratio = influence.variance / modelled if modelled > 1e-14 else 1.0
    design = adjusted_design_effect(case, weights, influence, ratio, _informative_rows(case))
    centre = table.centre()
    if case.plan.scale is RMST:
        return MeanTimeContrast(case, table, centre or 0, design, exact_p_value)
    return RiskContrast(case, table, centre, design, exact_p_value)


def _informative_rows(case: Case) -> int:
    """Return the events or, for a risk, the rows without one if those are fewer."""
    events = int(has_event_by_horizon(case).sum())
    return events if case.plan.scale is RMST else min(events, len(case.row_arm) - events)
