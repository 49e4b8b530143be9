"""The test of whether an effect differs between the levels of a baseline column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.approximate import ApproximateEffect, TContrast
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.means import MeanContrast
from mdesign.analysis.inference.response import build_response
from mdesign.analysis.inference.sums import Arms
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.recipes.analysis import Analysis

REACH = np.linspace(-3.3, 3.3, 7)
"""The common effects that are tried, in standard errors: a 99.9% interval."""


class Level(NamedTuple):
    case: Case
    analysis: Analysis | None
    effect: Effect | None
    """Like the analysis, it is None if the level could not be analysed."""


def interaction_p_value(whole: Analysis, levels: Sequence[Level], weights: np.ndarray) -> float | None:
    """Return the p-value of one effect in all the levels, or None unless two of them can show theirs."""
    has_two_arms = len(weights) == 2
    if has_two_arms and whole.outcome.adds_a_constant and whole.model is None:
        return _by_design([each.case for each in levels])
    may_count = not (has_two_arms and whole.plan.keeps_released_figures) and not whole.case.ratios_differ
    if may_count and _share_clusters(levels) and (contrasts := _as_means(levels, weights)):
        return _within_clusters(contrasts)
    return _by_deviates(
        [found for each in levels for found in _large_sample(each.case, each.effect, weights)]
    )


def _share_clusters(levels: Sequence[Level]) -> bool:
    units = [unit for each in levels for unit in np.unique(each.case.measured.unit).tolist()]
    return len(set(units)) < len(units)


def _as_means(levels: Sequence[Level], weights: np.ndarray) -> list[MeanContrast]:
    """Return the contrast of the clusters' means in each level, or none unless every level has one."""
    contrasts = []
    for analysis in filter(None, (each.analysis for each in levels)):
        if (fit := analysis.linear_contrast(weights)) is None:
            return []
        contrasts.append(MeanContrast(analysis.case, weights, fit))
    return contrasts if len(contrasts) > 1 else []


def _within_clusters(contrasts: Sequence[MeanContrast]) -> float:
    """Return the p-value of Cochran's Q, counted over the design, where the levels share their clusters.

    What a cluster adds to all its levels then cancels, which a sum of independent tests would not allow for.
    """
    precision = np.array([each.standard_error() for each in contrasts]) ** -2.0
    centre = np.average([each.estimate for each in contrasts], weights=precision)
    common = centre + REACH / np.sqrt(precision.sum())
    differences, variances = np.stack([each.under_null(common) for each in contrasts], axis=1)
    gaps = differences - np.average(differences, axis=0, weights=1 / variances)
    return _largest_p_value(contrasts[0].trial, (np.square(gaps) / variances).sum(axis=0))


def _largest_p_value(trial: Trial, values: np.ndarray) -> float:
    """Return the largest p-value of this statistic, which is (assignments, common effects)."""
    tickets = trial.distribution.tickets @ (values >= values[trial.drawn] * (1 - 1e-6) - 1e-6)
    return int(tickets.max()) / trial.distribution.total


def _large_sample(case: Case, effect: Effect | None, weights: np.ndarray) -> list[ApproximateEffect]:
    """Return the level's effect with a large-sample test of any null, or nothing if it has no estimate."""
    if isinstance(effect, ApproximateEffect):
        return [] if effect.centre is None else [effect]
    if effect is None or effect.estimate is None or not (error := effect.standard_error()):
        return []
    # The smallest arm's degrees of freedom are the fewest that Welch's t can have.
    units = np.bincount(case.trial.observed[np.unique(case.measured.unit)], minlength=len(weights))
    fewest = units[weights != 0].min()
    centre = case.plan.scale.to_working_scale(effect.estimate)
    return [TContrast(case, centre, error, float(fewest - 1))] if fewest > 1 else []


def _by_deviates(effects: Sequence[ApproximateEffect]) -> float | None:
    """Return the large-sample p-value of interaction, or None with fewer than two levels.

    Each level's own test of a common effect is squared, and they are added up at the effect that fits best.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import chdtrc

    if len(effects) < 2:
        return None

    def misfit(effect: float) -> float:
        return sum(each.normal_deviate(effect) ** 2 for each in effects)

    centres = np.array([np.clip(each.centre or 0, -each.limit, each.limit) for each in effects])
    grid = np.linspace(centres.min(), centres.max(), 9)
    best = int(np.argmin(list(map(misfit, grid))))
    around = grid[max(best - 1, 0)], grid[min(best + 1, 8)]
    within = 1e-4 * (np.ptp(grid) if isinstance(effects[0], TContrast) else 1)
    least = minimize_scalar(misfit, bounds=around, options={"xatol": within}).fun if np.ptp(grid) else 0
    return effects[0].case.trial.in_tickets(float(chdtrc(len(effects) - 1, least)))


def _by_design(cases: Sequence[Case]) -> float | None:
    """Return the randomization p-value of interaction, or None unless two levels have both arms.

    It is the largest p-value over the unknown common effect, as in Ding, Feller and Miratrix (2016).
    """
    if sum(bool(np.ptp(case.row_arm)) for case in cases) < 2:
        return None
    trial = cases[0].trial
    responses = [strata.aligned(case, build_response(case.measured, case.treated, False)) for case in cases]

    def spread(effects: np.ndarray, rows: slice | list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the total precision of the levels' differences, their weighted mean, and their Q.

        Q is the statistic of Cochran (1954).
        """
        sums = np.zeros((3, len(trial.distribution.rows[rows]), len(effects)))
        for response in responses:
            arms = Arms(trial.distribution.rows[rows], response.weights)
            columns = response.under(effects)
            difference, variance = arms.difference_and_variance(columns, pooled=False)
            # As if each arm had one more unit with the level's own spread, so that a tiny arm cannot rule.
            level_variance = (
                np.square(columns).sum(axis=0) / response.present.sum() + (1e3 * response.noise) ** 2 + 1e-200
            )
            variance += level_variance * (
                np.maximum(arms.treated, 1) ** -2 + np.maximum(arms.control, 1) ** -2
            )
            sums += (arms.treated * arms.control > 0) / variance * difference ** np.arange(3)[:, None, None]
        mean = sums[1] / np.maximum(sums[0], 1e-300)
        return sums[0], mean, sums[2] - mean * sums[1]

    centre = np.zeros(1)
    for _ in range(3):  # the weights, and any adjustment, depend on the effect that is taken out
        precision, mean, _ = spread(centre, [trial.drawn])
        centre = centre + mean[0]
    return _largest_p_value(trial, spread(centre + REACH / np.sqrt(precision[0]), slice(None))[2])
