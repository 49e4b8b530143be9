"""How far a design, clusters and an adjustment move an estimate's variance from that of independent rows.

The factor is this project's own. docs/method.md derives it, under "The design effect".
"""

from dataclasses import dataclass

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.influence import Influence
from mdesign.analysis.inference.sums import arm_sums
from mdesign.analysis.numerics.regression import MAX_DENSE_CELLS, dense_width, standardized_among
from mdesign.model.scores import leading_directions, standardized
from mdesign.model.units import expand
from mdesign.work import pieces

PRIOR_EVENTS = 10
"""A factor below 1 is shrunk toward it with this weight, since a few events prove no gain."""
T_EXCESS = 2.7
"""At 0.05, t's square is about 1 + this / degrees of freedom times z's."""


@dataclass(frozen=True)
class DesignEffect:
    factor: float
    degrees_of_freedom: float


def contrast_variances(case: Blinded, weights: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the mean square, over the design, of each column's contrast of the arms' means.

    The second result is the same for independent noise with a variance of 1.
    """
    distribution = case.design
    present = 1.0 * case.present
    chance = distribution.tickets / distribution.total
    squares = np.zeros(columns.shape[1])
    noise = 0.0
    both = np.column_stack([present, columns])
    arms = np.flatnonzero(weights)
    for part in pieces(len(chance), 4e6 / len(arms) / both.shape[1]):
        sums = arm_sums(distribution, both, part, arms)
        coefficients = weights[arms] / np.maximum(sums[:, :, 0], 1)
        squares += chance[part] @ np.square(np.einsum("ra,rac->rc", coefficients, sums[:, :, 1:]))
        noise += float(chance[part] @ coefficients @ weights[arms])
    return squares, noise


def balances_covariates(case: Case) -> bool:
    """Say whether the design balances its covariates well between the first two arms.

    It does if their mean squared difference is under half of that under complete randomization.
    """
    columns = standardized_among(expand(case.covariates, case.n)[1], case.present)
    squares, noise = contrast_variances(case, case.first_contrast, columns)
    return bool(squares.sum() < noise * np.square(columns).sum() / case.present.sum() / 2)


def _fitted_directions(case: Case, weights: np.ndarray, involved: np.ndarray) -> np.ndarray:
    """Return the directions that the fit has taken out of the units' residuals, as orthonormal columns.

    The arms come first, and then any baseline.
    """
    measured = case.measured
    observed = case.trial.observed
    arms = np.column_stack([involved & (observed == arm) for arm in np.flatnonzero(weights)])
    arms = arms / np.sqrt(arms.sum(axis=0))
    units, first = np.unique(measured.unit, return_index=True)
    of_units = [each.take(first) for each in measured.baseline if not measured.varies_within_units(each)]
    if not of_units or dense_width(of_units) * case.n > MAX_DENSE_CELLS:
        return arms
    expanded = expand(of_units, len(units))[1]
    columns = np.zeros((case.n, expanded.shape[1]))
    columns[units] = standardized(expanded)
    room = involved.sum() - 1 - arms.shape[1]
    return np.hstack([arms, leading_directions(columns * involved[:, None], arms, room)])


def balance_factor(
    case: Case, weights: np.ndarray, influence_values: np.ndarray, strata_fitted: bool
) -> tuple[float, float]:
    """Return the residuals' variance over the design against what noise would give, and a share.

    The share is that of the design's variance which lies along the observed assignment. Its inverse is about
    the first figure's degrees of freedom.
    """
    observed = case.trial.observed
    present = case.present
    involved = present & (weights[observed] != 0)
    fitted = _fitted_directions(case, weights, involved)
    residuals = influence_values * np.sign(weights[observed]) * involved
    residuals -= fitted @ (fitted.T @ residuals)
    drawn_contrast = present * (weights / np.maximum(np.bincount(observed, present), 1))[observed]
    squares, noise = contrast_variances(case, weights, np.column_stack([residuals, drawn_contrast, fitted]))
    freedom = involved.sum() - fitted.shape[1]
    if strata_fitted:
        freedom -= len(np.unique(case.stratum[involved])) - 1
    left = noise * involved.sum() / present.sum() - squares[2:].sum()
    share = min(squares[1] / noise / (drawn_contrast @ drawn_contrast), 0.5)
    is_all_fitted = residuals @ residuals <= 1e-12 * (influence_values @ influence_values)
    if freedom < 1 or left < 1e-9 * noise or is_all_fitted:
        return 1.0, share
    return float(squares[0] / (residuals @ residuals) * freedom / left), share


def design_effect(
    case: Case,
    weights: np.ndarray,
    influence: Influence,
    sandwich_ratio: float | None,
    events: float,
    strata_fitted: bool = False,
    prior_events: float = PRIOR_EVENTS,
    is_unbalanced: bool = False,
) -> DesignEffect:
    """Return the factor on the variance of the contrast with these weights, and its degrees of freedom.

    `sandwich_ratio` is the influence's variance over the model's, or None where the model's needs no such
    check. A design that `is_unbalanced` is known to change nothing.
    """
    balance, drawn_share = (
        (1.0, 0.0) if is_unbalanced else balance_factor(case, weights, influence.values, strata_fitted)
    )
    units = case.units_with_outcome
    # Complete randomization has drawn_share = 1 / (units - 1) and balance = 1, which is then known and not
    # estimated.
    inverse_freedom = max(drawn_share / (1 - drawn_share) - min(balance, 1) / max(units - 2, 1), 0)
    trusted = events / (events + prior_events)
    if not case.has_clusters:
        # On average, independent rows' variance holds under any design, and the factor for balance is only an
        # estimate. So a factor above 1 is lowered by its own standard error, and one below 1 is raised by as
        # much as t's square exceeds z's.
        gain = (trusted * balance + 1 - trusted) * (1 + T_EXCESS * trusted * inverse_freedom)
        balance = max(balance / (1 + np.sqrt(2 * inverse_freedom)), 1) if balance > 1 else min(gain, 1)
        if sandwich_ratio is None:
            return DesignEffect(balance, 1e9)
        inverse_freedom = 0
        sandwich_ratio = max(sandwich_ratio, trusted * sandwich_ratio + 1 - trusted)
    factor = balance * (1 if sandwich_ratio is None else sandwich_ratio)
    inverse_freedom += 1 / influence.degrees_of_freedom(case.trial.observed)
    if factor < 1 and case.has_clusters:
        factor = trusted * factor + 1 - trusted
    return DesignEffect(factor, 1 / min(inverse_freedom * (trusted if factor <= 1 else 1) + 1e-9, 1))
