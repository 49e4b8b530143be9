"""The estimate, and the confidence interval for a constant effect: the hull of the effects not rejected."""

from collections.abc import Callable

import numpy as np

from mdesign.analysis.inference.response import Response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.trial import Trial
from mdesign.work import pieces

Interval = tuple[float, float]
"""An unbounded end is infinite."""
Ranges = tuple[np.ndarray, np.ndarray]


def estimate(trial: Trial, response: Response) -> float | None:
    """Return the effect at which the arms' means agree, or None if the adjustment has absorbed the arm."""
    columns = np.column_stack([response.values, response.shift])
    difference, slope = trial.drawn_arms(response).difference(columns)[0]
    if slope <= 1e-7:
        return None
    return float(difference / slope) if abs(difference) > response.noise else 0.0


def _where_nonnegative(lines: np.ndarray, tolerance: float) -> Ranges:
    """Return, for each line `level - effect * slope`, the range of effects where it is not below zero."""
    level, slope = lines
    flat = np.abs(slope) < 1e-10
    root = (level + tolerance) / np.where(flat, 1, slope)
    never = flat & (level < -tolerance)
    low = np.where(never, np.inf, np.where(flat | (slope > 0), -np.inf, root))
    return low, np.where(never, -np.inf, np.where(flat | (slope < 0), np.inf, root))


def swept_interval(trial: Trial, response: Response, centre: float, alpha: float) -> Interval:
    """Return the interval that inverts the test of the difference in means, with exact ends.

    Each assignment's difference is a line in the effect, so it is extreme on known ranges.
    """
    arms = trial.arms(response)
    needed = trial.tickets_to_accept(alpha)
    lines = arms.difference(np.column_stack([response.under(np.array([centre]))[:, 0], response.shift]))
    tolerance = 4 * float(response.tolerance(np.array(centre)))
    gap = (lines - lines[trial.drawn]).T
    total = (lines + lines[trial.drawn]).T
    tickets = trial.distribution.tickets

    def both(sign: int) -> Ranges:
        first, second = (_where_nonnegative(sign * line, tolerance) for line in (gap, total))
        return np.maximum(first[0], second[0]), np.minimum(first[1], second[1])

    if trial.alternative == "two-sided":
        # |a| >= |b| where a - b and a + b agree in sign. Ranges that touch are joined, to count once.
        low, high = both(1)
        other_low, other_high = both(-1)
        touch = np.maximum(low, other_low) <= np.minimum(high, other_high)
        low = np.where(touch, np.minimum(low, other_low), low)
        high = np.where(touch, np.maximum(high, other_high), high)
        low = np.concatenate([low, other_low[~touch]])
        high = np.concatenate([high, other_high[~touch]])
        tickets = np.concatenate([tickets, tickets[~touch]])
    else:
        low, high = _where_nonnegative(gap if trial.alternative == "greater" else -gap, tolerance)

    real = low <= high
    points = np.concatenate([low[real], high[real]])
    order = np.argsort(points, kind="stable")  # at one point, ranges open before they close
    extreme_tickets = np.cumsum(np.concatenate([tickets[real], -tickets[real]])[order])
    accepted = np.flatnonzero(extreme_tickets >= needed)
    if not len(accepted):
        return centre, centre
    return centre + float(points[order[accepted[0]]]), centre + float(points[order[accepted[-1] + 1]])


def acceptance(
    trial: Trial, scores_at: Callable[[np.ndarray], Scores], alpha: float, cells: float
) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that says which effects the test accepts. It scores so many cells at a time."""

    def accepts(effects: np.ndarray) -> np.ndarray:
        parts = pieces(len(effects), cells / max(len(trial.distribution.rows), trial.distribution.n))
        counts = [trial.extreme_tickets(scores_at(effects[part])) for part in parts]
        return np.concatenate(counts) >= trial.tickets_to_accept(alpha)

    return accepts


def scanned_interval(
    trial: Trial,
    scores_at: Callable[[np.ndarray], Scores],
    response: Response,
    centres: list[float],
    alpha: float,
) -> Interval:
    """Return the interval for a statistic that is no line in the effect, by testing a grid of effects.

    The grid is finest about the first centre.
    """

    accepts = acceptance(trial, scores_at, alpha, cells=4e6)
    steps = response.spread * np.concatenate([2.0 ** np.arange(-14, 4, 0.5), [1e2, 1e3, 1e4]])
    grid = np.concatenate([centres[0] - steps, [*centres, 0], centres[0] + steps])
    return accepted_hull(accepts, grid, points=10, rounds=8) or (centres[0], centres[0])


def accepted_hull(
    accepts: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, points: int, rounds: int
) -> Interval | None:
    """Return the interval that spans the accepted effects, or None if the grid has none.

    The outermost change of verdict at each end is narrowed down, keeping to its outer side.
    """

    def narrowed(inside: float, outside: float) -> float:
        for _ in range(rounds):
            tried = np.linspace(inside, outside, points + 2)
            last = np.flatnonzero(np.concatenate([[True], accepts(tried[1:-1])]))[-1]
            inside = tried[last]
            outside = tried[last + 1]
        return float(outside)

    grid = np.unique(grid)
    if not len(accepted := np.flatnonzero(accepts(grid))):
        return None
    first = accepted[0]
    last = accepted[-1]
    low = -np.inf if first == 0 else narrowed(grid[first], grid[first - 1])
    return low, np.inf if last == len(grid) - 1 else narrowed(grid[last], grid[last + 1])
