"""The variance of an estimate from a working model, from each unit's influence on it and from the design."""

from collections.abc import Callable

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.design_effect import DesignEffect, design_effect
from mdesign.analysis.inference.influence import Influence, hc2_divisor
from mdesign.analysis.numerics.working_model import Fitted

PRIOR_EVENTS = 3
"""A gain from adjusting is shrunk toward none with this weight, since a few events prove no gain."""
MOST_FROM_SHRINKING = 1.5
"""A larger factor comes of slopes that the data hardly show, and tells only how vague the ridge is."""


def influence_on(
    case: Case,
    fitted: Fitted,
    gradient: np.ndarray,
    score_terms: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Influence:
    """Return the units' influence on an estimate that has this gradient in the coefficients.

    `score_terms` gives each row's term in a column's score, where that is not the column times its own.
    """
    unit = case.measured.unit
    rows = fitted.rows
    direction = fitted.covariance @ gradient
    column = fitted.model.matrix @ direction
    terms = score_terms(column) if score_terms else column * rows.score
    # Shrunken slopes leave some imbalance in the estimate. The sandwich alone would miss that error.
    information = float(column @ rows.information_times(column)) + 1e-300
    from_shrinking = min(max(float(gradient @ direction) / information, 1), MOST_FROM_SHRINKING)
    leverage = np.zeros(case.n)
    leverage[: len(fitted.leverage)] = fitted.leverage
    influence_values = np.bincount(unit, terms, case.n) * np.sqrt(from_shrinking / hc2_divisor(leverage))
    if rows.coupling:
        column = column - rows.information @ column / (rows.information.sum() + 1e-300)
    shares = np.bincount(unit, rows.information * column, case.n)
    return Influence(influence_values, shares, freedom_of_arms(case, shares, leverage))


def freedom_of_arms(case: Case, shares: np.ndarray, leverage: np.ndarray) -> np.ndarray:
    """Return each arm's degrees of freedom: its effective number of units, less what was fitted."""
    arm = case.trial.observed
    counted = np.square(np.bincount(arm, shares**2)) / (np.bincount(arm, shares**4) + 1e-300)
    present = np.bincount(arm, case.present)
    return np.maximum(counted * (1 - np.bincount(arm, leverage) / np.maximum(present, 1)), 1)


def adjusted_design_effect(
    case: Case,
    weights: np.ndarray,
    influence: Influence,
    sandwich_ratio: float | None,
    events: float,
    strata_fitted: bool = False,
) -> DesignEffect:
    """Return the design effect.

    Complete randomization balances nothing beyond the strata that were fitted.
    """
    is_unbalanced = case.is_complete if strata_fitted else case.is_complete_given(case.measured.baseline)
    return design_effect(
        case, weights, influence, sandwich_ratio, events, strata_fitted, PRIOR_EVENTS, is_unbalanced
    )
