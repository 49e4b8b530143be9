"""The difference between two arms' mean residuals, under every assignment of a design."""

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.sums import arm_sums
from mdesign.model.distribution import Distribution


def arm_weights(case: Case) -> np.ndarray:
    """Return (arms, units): what each unit would count in each arm's mean.

    Where the strata's ratios differ, a unit stands for those of its stratum that are in other arms.
    """
    weights = np.tile(case.unit_weights, (len(case.arms), 1))
    if not case.ratios_differ:
        return weights
    shares = strata.shares(case).T
    return np.asarray(weights / np.where(shares > 0, shares, np.inf))


def welch_parts(
    design: Distribution, weights: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each assignment's difference in the weighted means of (units, columns), and its variance.

    With equal weights that is the variance of Welch (1947). Both are 0 where missing outcomes leave an arm
    empty.
    """
    are_equal = not np.ptp(weights[weights > 0])

    def terms(unit_weights: np.ndarray) -> np.ndarray:
        unit_weights = unit_weights[:, None]
        weighted = unit_weights * columns
        cross = [] if are_equal else [unit_weights * weighted]
        return np.hstack([unit_weights, unit_weights**2, weighted, weighted**2, *cross])

    if np.array_equal(*weights):
        sums = arm_sums(design, terms(weights[0])).transpose(1, 0, 2)
    else:
        sums = np.array([arm_sums(design, terms(weights[arm]), arms=np.array([arm]))[:, 0] for arm in (0, 1)])
    mass = sums[:, :, :1]
    mass_of_squares = sums[:, :, 1:2]
    total, squares, *weighted_total = np.split(sums[:, :, 2:], 2 if are_equal else 3, axis=2)
    is_filled = (mass > 1e-9 * weights.max()).all(axis=0)
    mass = np.where(is_filled, mass, np.inf)
    means = total / mass
    cross = total * weights.max() if are_equal else weighted_total[0]
    within = np.maximum(squares - means * (2 * cross - means * mass_of_squares), 0)
    # An arm of one unit adds no variance.
    divisor = mass**2 - mass_of_squares
    variances = within / np.where(divisor > 1e-9 * mass_of_squares, divisor, np.inf)
    return means[1] - means[0], variances.sum(axis=0)


def with_equal_tails(design: Distribution, scores: Scores) -> Scores:
    """Return, for one effect, the normal deviate that has each assignment's tail under the design.

    Unequal arms skew a statistic. Its size alone would then give most of a two-sided level to one side.
    """
    from scipy.special import ndtri

    values = scores.values[:, 0]
    tolerance = scores.tolerance[0]
    order = np.argsort(values)
    ordered = values[order]
    running = np.concatenate([[0], np.cumsum(design.tickets[order])])
    below = running[np.searchsorted(ordered, values + tolerance, side="right")]
    above = design.total - running[np.searchsorted(ordered, values - tolerance)]
    deviates = np.sign(below - above) * -ndtri(np.minimum(np.minimum(below, above) / design.total, 0.5))
    return Scores(
        (deviates / np.sqrt(1 + np.square(deviates)))[:, None],
        np.array([1e-13]),
        is_t=True,
        has_equal_tails=True,
    )
