"""The usual 95% intervals, which know nothing of the design.

They are Welch's, Miettinen and Nurminen's, Cox's, and Brunner and Munzel's. With counts, an adjustment or
clusters they are those of a regression with a robust variance.
"""

import warnings
from functools import cache

import numpy as np
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit, logit, xlogy

from mdesign.analysis.inference.case import Case

Interval = tuple[float, float]
NOTHING = (-np.inf, np.inf)


@cache
def _miettinen_nurminen(events: tuple[int, int], rows: tuple[int, int], scale: str) -> Interval:
    """By brute force: for each effect on a grid, the likeliest control risk on another."""
    effects = (np.linspace(-1, 1, 501)[1:-1] if scale == "difference" else np.linspace(-6, 6, 501))[:, None]
    first = expit(np.linspace(-9, 9, 721)) + 0 * effects
    moved = {"difference": first + effects, "risk-ratio": first * np.exp(effects)}
    risks = np.array([first, moved.get(scale, expit(logit(first) + effects))])
    k, m, held = np.reshape(events, (2, 1, 1)), np.reshape(rows, (2, 1, 1)), risks.clip(1e-9, 1 - 1e-9)
    likelihood = np.where(held[1] == risks[1], (xlogy(k, held) + xlogy(m - k, 1 - held)).sum(axis=0), -np.inf)
    p = np.take_along_axis(held, likelihood.argmax(axis=1)[None, :, None], axis=2)
    pearson = (np.square(k - m * p) / (m * p * (1 - p))).sum(axis=0)[:, 0] * (1 - 1 / sum(rows))
    accepted = effects[pearson <= stats.chi2.ppf(0.95, 1), 0]
    low, high = accepted.min(), accepted.max()
    if scale == "difference":
        return low, high
    return np.exp(low) if low > -6 else -np.inf, np.exp(high) if high < 6 else np.inf


def _of_means(values: np.ndarray, columns: np.ndarray) -> Interval:
    if columns.shape[1] == 1:
        return stats.ttest_ind(
            *(values[columns[:, 0] == arm] for arm in (1, 0)), equal_var=False
        ).confidence_interval()
    return sm.OLS(values, sm.add_constant(columns)).fit(cov_type="HC2", use_t=True).conf_int()[1]


def _of_wins(codes: np.ndarray, unit: np.ndarray, columns: np.ndarray) -> Interval:
    """Brunner and Munzel's, from each row's share of wins against the other arm."""
    treated, (_, first, place) = columns[:, 0] == 1, np.unique(unit, return_index=True, return_inverse=True)
    against = [stats.percentileofscore(codes[other], codes, "mean") / 100 for other in (~treated, treated)]
    wins = np.where(treated, *against)
    return np.add(
        _of_means(np.bincount(place, wins) / np.bincount(place), columns[first]), 1 - wins[treated].mean()
    )


def _interval(case: Case) -> Interval:
    measured, scale = case.measured, case.plan.scale.name
    rows = case.row_arm <= 1
    values, unit, arm = measured.values[rows], measured.unit[rows], case.row_arm[rows]
    columns = np.column_stack([1.0 * arm, *(each.values[rows] for each in measured.baseline)])
    units, first = np.unique(unit, return_index=True)
    if measured.events is not None:
        model = sm.PHReg(values, columns, measured.events[rows], strata=case.stratum[unit], ties="breslow")
        fit = model.fit(groups=unit if case.has_clusters else None)
        centre, error = fit.params[0], fit.bse[0]
    elif measured.levels:
        return _of_wins(values, unit, columns)
    elif measured.is_binary and not case.has_clusters and not measured.baseline:
        return _miettinen_nurminen(tuple(np.bincount(arm, values)), tuple(np.bincount(arm)), scale)
    elif scale == "difference":
        return _of_means(measured.unit_means(measured.values, case.n)[units], columns[first])
    else:
        exposure = None if measured.exposure is None else measured.exposure[rows]
        family = sm.families.Binomial() if scale == "odds-ratio" else sm.families.Poisson()
        model = sm.GLM(values, sm.add_constant(columns), family, exposure=exposure)
        fit = model.fit(cov_type="cluster", cov_kwds={"groups": unit})
        centre, error = fit.params[1], fit.bse[1]
    reach = error * stats.t.ppf(0.975, len(units) - 2 if case.has_clusters else np.inf)
    return (np.exp(centre - reach), np.exp(centre + reach)) if abs(centre) < 10 else NOTHING


def usual_interval(case: Case) -> Interval:
    """Of the second arm against the first. Unbounded where the method gives none."""
    with warnings.catch_warnings(action="ignore"):
        try:
            low, high = _interval(case)
        except (np.linalg.LinAlgError, ValueError, IndexError):  # the last is PHReg with no event
            return NOTHING
    return (float(low), float(high)) if low <= high else NOTHING
