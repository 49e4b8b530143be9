"""Weighting at any rank: accelerated projected gradient on a softmax of the eigenvalues.

The smoothing follows Nesterov (2007), the momentum Beck and Teboulle (2009), and its restarts O'Donoghue and
Candès (2015).
"""

import numpy as np

from mdesign.optimizer.weighting.pool import Pool, Weighting
from mdesign.work import Work, pieces


def project(values: np.ndarray, cap: float) -> np.ndarray:
    """Return the nearest weights in [0, cap] that sum to 1.

    They are clip(values - shift), and the shift is found by Newton's steps within a bracket.
    """
    low = values.min() - cap
    high = values.max()
    shift = values.mean() - 1 / len(values)
    for _ in range(100):
        weights = np.minimum(np.maximum(values - shift, 0), cap)
        if abs(excess := weights.sum() - 1) < 1e-13:
            break
        low, high = (shift, high) if excess > 0 else (low, shift)
        shift += excess / max(np.count_nonzero((weights > 0) & (weights < cap)), 1e-9)
        shift = shift if low < shift < high else (low + high) / 2
    return weights


def softmax(moment: np.ndarray, temperature: float) -> np.ndarray:
    """Return a factor of the gradient, of trace 1, of the log-sum-exp that smooths the largest eigenvalue."""
    values, vectors = np.linalg.eigh(moment)
    shares = np.exp((values - values[-1]) / temperature)
    keep = shares > 1e-9
    return vectors[:, keep] * np.sqrt(shares[keep] / shares.sum())


def descend(
    pool: Pool, start: np.ndarray, temperature: float, trace_weight: float, iterations: int, work: Work
) -> Weighting:
    """Return weights that lower softmax + trace_weight * trace from this start, with their dual.

    An iteration costs O(T r^2 + r^3), for T partitions at rank r.
    """
    count, rank = pool.shape
    points = pool.points.astype(np.float32)
    parts = pieces(len(points), max(1_000, 1e8 / rank**2))

    def moment(of_rows: np.ndarray) -> np.ndarray:
        weights = pool.repeated(of_rows)

        def partial(part: slice) -> np.ndarray:
            used = weights[part] > 0
            scaled = points[part][used] * np.sqrt(weights[part][used], dtype=np.float32)[:, None]
            return (scaled.T @ scaled).astype(float)

        return np.asarray(sum(work.map(partial, parts) if len(parts) > 1 else map(partial, parts)))

    def gradient_at(factor: np.ndarray) -> np.ndarray:
        def partial(part: slice) -> np.ndarray:
            image = points[part] @ factor.astype(np.float32)
            return np.einsum("ij,ij->i", image, image)

        prices = np.concatenate(list(work.map(partial, parts) if len(parts) > 1 else map(partial, parts)))
        return pool.gathered(prices) + trace_weight * pool.lengths

    weights = ahead = start
    current = ahead_moment = moment(weights)
    step = 0.0
    momentum = 1.0
    last: tuple[np.ndarray, np.ndarray] | None = None
    for _ in range(iterations):
        if work.out_of_time():
            break
        gradient = gradient_at(softmax(ahead_moment, temperature))
        gradient -= gradient.mean()
        if last is None:
            step = temperature / max(float(gradient.std()), 1e-6 * temperature) ** 2 / count / 10
        else:
            # The step follows the curvature seen between gradients, which spares a line search.
            moved = ahead - last[0]
            change = gradient - last[1]
            free = (ahead > 0) & (ahead < pool.cap)
            curvature = np.linalg.norm(change[free] - change[free].mean()) if free.any() else 0.0
            step = min(1.15 * step, 0.8 * float(np.linalg.norm(moved) / curvature) if curvature else np.inf)
        last = ahead, gradient
        following = project(ahead - step * gradient, pool.cap)
        following_moment = moment(following)
        if gradient @ (following - weights) > 0:
            momentum = 1.0
        previous = momentum
        momentum = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        push = (previous - 1) / momentum
        ahead = following + push * (following - weights)
        ahead_moment = following_moment + push * (following_moment - current)
        weights = following
        current = following_moment
    factor = softmax(current, temperature)
    return Weighting(weights, factor @ factor.T + trace_weight * np.eye(rank), np.zeros(0))
