"""The estimate, and the confidence interval for a constant effect: the hull of the effects not rejected."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from mdesign.inference.fisher import Trial
from mdesign.inference.response import Response
from mdesign.inference.statistics import Arms, evaluate
from mdesign.work import pieces

Interval = tuple[float, float]
Ranges = tuple[np.ndarray, np.ndarray]


def _drawn_arms(trial: Trial, response: Response) -> Arms:
    return Arms(trial.distribution.rows[[trial.drawn]], response.present)


def estimate(trial: Trial, response: Response) -> float | None:
    """The effect at which the arms' means agree. None if the adjustment has absorbed the treatment."""
    columns = np.column_stack([response.values, response.shift])
    difference, slope = _drawn_arms(trial, response).difference(columns)[0]
    return float(difference / slope) * (abs(difference) > response.noise) + 0.0 if slope > 1e-7 else None


def confidence_interval(trial: Trial, response: Response, centre: float, alpha: float) -> Interval:
    """An unbounded end is infinite."""
    needed = int(Fraction(str(alpha)) * trial.distribution.total) + 1  # tickets that make p > alpha
    arms = trial.arms(response)
    # With fixed arm sizes the pooled t orders assignments as the mean difference does; Welch's if equal.
    orders_alike = {
        "mean-diff": True,
        "t": np.ptp(arms.treated * arms.control) == 0 and response.present.sum() > 2,
        "welch": (arms.treated == arms.control).all() and response.present.sum() > 2,
        "rank": False,
    }
    if orders_alike[trial.statistic]:
        return _sweep(trial, arms, response, centre, needed)
    return _scan(trial, response, centre, needed)


def _where_nonnegative(lines: np.ndarray, tolerance: float) -> Ranges:
    """For each line level - effect * slope, the range of effects where it is not below zero."""
    level, slope = lines
    flat = np.abs(slope) < 1e-10
    root = (level + tolerance) / np.where(flat, 1, slope)
    never = flat & (level < -tolerance)
    low = np.where(never, np.inf, np.where(flat | (slope > 0), -np.inf, root))
    return low, np.where(never, -np.inf, np.where(flat | (slope < 0), np.inf, root))


def _sweep(trial: Trial, arms: Arms, response: Response, centre: float, needed: int) -> Interval:
    """Exact: each assignment's statistic is a line in the effect, so it is extreme on known ranges."""
    lines = arms.difference(np.column_stack([response.under(np.array([centre]))[:, 0], response.shift]))
    tolerance = 4 * float(response.tolerance(np.array(centre)))
    gap, total = (lines - lines[trial.drawn]).T, (lines + lines[trial.drawn]).T
    tickets = trial.distribution.tickets

    def both(sign: int) -> Ranges:
        first, second = (_where_nonnegative(sign * line, tolerance) for line in (gap, total))
        return np.maximum(first[0], second[0]), np.minimum(first[1], second[1])

    if trial.alternative == "two-sided":
        # |a| >= |b| where a - b and a + b agree in sign. Ranges that touch are joined, to count once.
        (low, high), (other_low, other_high) = both(1), both(-1)
        touch = np.maximum(low, other_low) <= np.minimum(high, other_high)
        low, high = (
            np.where(touch, np.minimum(low, other_low), low),
            np.where(touch, np.maximum(high, other_high), high),
        )
        low, high = np.concatenate([low, other_low[~touch]]), np.concatenate([high, other_high[~touch]])
        tickets = np.concatenate([tickets, tickets[~touch]])
    else:
        low, high = _where_nonnegative(gap if trial.alternative == "greater" else -gap, tolerance)

    real = low <= high
    points = np.concatenate([low[real], high[real]])
    order = np.argsort(points, kind="stable")  # at one point, ranges open before they close
    held = np.cumsum(np.concatenate([tickets[real], -tickets[real]])[order])
    accepted = np.flatnonzero(held >= needed)
    if not len(accepted):
        return centre, centre
    return centre + float(points[order[accepted[0]]]), centre + float(points[order[accepted[-1] + 1]])


def _scan(trial: Trial, response: Response, centre: float, needed: int) -> Interval:
    """Test a grid of effects, then narrow the outermost change of verdict, keeping to its outer side."""
    arms, spread = trial.arms(response), float(np.ptp(response.values)) or 1.0

    def accepts(effects: np.ndarray) -> np.ndarray:
        parts = pieces(len(effects), 4e6 / len(arms.rows))
        counts = [
            trial.extreme_tickets(evaluate(trial.statistic, arms, response, effects[part])) for part in parts
        ]
        return np.concatenate(counts) >= needed

    steps = spread * np.concatenate([2.0 ** np.arange(-14, 4, 0.5), [1e2, 1e3, 1e4]])
    middle = _rank_centre(trial, response, centre, spread) if trial.statistic == "rank" else centre
    grid = np.unique(np.concatenate([middle - steps, [middle, centre, 0], middle + steps]))
    accepted = np.flatnonzero(accepts(grid))
    if not len(accepted):
        return middle, middle
    low = -np.inf if accepted[0] == 0 else _narrow(accepts, grid[accepted[0]], grid[accepted[0] - 1])
    last = accepted[-1]
    return low, np.inf if last == len(grid) - 1 else _narrow(accepts, grid[last], grid[last + 1])


def _narrow(accepts: Callable[[np.ndarray], np.ndarray], inside: float, outside: float) -> float:
    for _ in range(8):
        points = np.linspace(inside, outside, 12)
        last = np.flatnonzero(np.concatenate([[True], accepts(points[1:-1])]))[-1]
        inside, outside = points[last], points[last + 1]
    return float(outside)


def _rank_centre(trial: Trial, response: Response, centre: float, spread: float) -> float:
    """The Hodges-Lehmann shift, where the observed rank statistic changes sign."""
    arms, low, high = _drawn_arms(trial, response), centre - 4 * spread, centre + 4 * spread
    for _ in range(50):
        middle = (low + high) / 2
        above = evaluate("rank", arms, response, np.array([middle])).values[0, 0] > 0
        low, high = (middle, high) if above else (low, middle)
    return high
