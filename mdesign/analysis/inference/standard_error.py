"""The standard error of a contrast of means, under the design that was used."""

from collections.abc import Sequence

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.design_effect import balance_factor
from mdesign.analysis.inference.influence import Influence
from mdesign.model.units import Column


def standard_error(case: Case, weights: np.ndarray, influence: Influence, fitted: Sequence[Column]) -> float:
    """Return the standard error of an estimate with this influence, adjusted for the `fitted` columns.

    Its square is the HC2 variance, times the factor by which the design's balance changes the variance of the
    residuals.
    """
    if case.is_complete and not fitted and (blocked := _blocked_variance(case)) is not None:
        return float(np.sqrt(blocked))
    if case.ratios_differ:
        fitted = [*fitted, strata.as_column(case)]
    if case.is_complete_given(fitted):
        return float(np.sqrt(influence.variance))
    adjusted = case.with_measured(baseline=list(fitted))
    return float(np.sqrt(influence.variance * balance_factor(adjusted, weights, influence.values, False)[0]))


def _blocked_variance(case: Case) -> float | None:
    """Return the variance of Neyman (1923) within each stratum, added up by the strata's squared shares.

    It is None unless there are two arms, no weights, and two units of each arm in each stratum.
    """
    measured = case.measured
    if measured.sizes is not None or len(case.arms) > 2:
        return None
    units = np.unique(measured.unit)
    values = measured.unit_means(measured.values - np.median(measured.values), case.n)[units]
    stratum = np.unique(case.stratum[units], return_inverse=True)[1]
    cell = 2 * stratum + case.treated[units]
    counts = np.bincount(cell, minlength=2 * (stratum.max() + 1))
    if counts.min() < 2:
        return None
    deviations = values - (np.bincount(cell, values) / counts)[cell]
    variances = np.bincount(cell, np.square(deviations)) / (counts - 1)
    shares = np.repeat(np.bincount(stratum) / len(units), 2)
    return float(np.square(shares) @ (variances / counts))
