"""A floor under the worst case with no enumeration: the dual of the outer relaxation of Kallus (2018).

A design with worst case t has 0 <= Q <= t K^-1. So for any diagonal Y, with K = F F' and G = F^-T,

    sum_i y_i Q_ii = trace(Y Q) <= t * (sum of the positive eigenvalues of G' Y G),

and Q's diagonal is known. Every y thus gives a valid floor, and an optimizer only makes it tight.
See "A bound with no enumeration" in docs/method.md.
"""

import numpy as np

from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.gram import Gram
from mdesign.optimizer.weighting.first_order import softmax
from mdesign.optimizer.weighting.pool import PERFECT, Pool
from mdesign.options.limits import DENSE_UNITS
from mdesign.work import Work


def _reachable_basis(allowed: Allowed) -> np.ndarray:
    """Return an orthonormal basis for what W less its mean can be, under the rules that are equalities."""
    matrix, low, high = allowed.rows()
    rules = matrix.toarray()
    vanishes = low == high
    for size in allowed.arm_sizes:
        vanishes &= np.abs(rules.sum(axis=1) * (2 * size / allowed.n - 1) - low) < 1e-9
    normals = np.vstack([np.ones(allowed.n), rules[vanishes]])
    _, singular, axes = np.linalg.svd(normals)
    return axes[int((singular > 1e-9).sum()) :].T


def _least_diagonal(allowed: Allowed, multipliers: np.ndarray) -> np.ndarray:
    """Return the diagonal of Q with the least sum against the multipliers. Only odd n leaves a choice."""
    n = allowed.n
    if len(allowed.arm_sizes) == 1:
        return np.full(n, allowed.spread / n)
    diagonal = np.full(n, (1 - 1 / n) ** 2)
    diagonal[np.argsort(multipliers)[: n // 2]] = (1 + 1 / n) ** 2
    return diagonal


def _spectral_floor(gram: Gram) -> float:
    """Return the floor at y = 1, which needs eigenvalues only. A residual can only raise the true one."""
    unlisted = gram.n - 1 - gram.factor.shape[1]
    if unlisted and not gram.ridge:
        return 0.0
    inverse_trace = (1 / (gram.eigenvalues + gram.ridge)).sum() + (unlisted / gram.ridge if unlisted else 0)
    return float((gram.n - 1) / inverse_trace)


def relaxation_bound(gram: Gram, pool: Pool, weights: np.ndarray, work: Work) -> float:
    """Return a floor under every design's worst case. The design in hand only suggests where to start."""
    floor = _spectral_floor(gram)
    if (
        isinstance(pool.allowed, Allowed)
        and gram.n <= DENSE_UNITS
        and pool.features.shape[1] > gram.n / 2
        and pool.worst_case(weights) > PERFECT
    ):
        floor = max(
            floor, _dual_floor(pool.features, pool.allowed, _suggested_multipliers(pool, weights), work)
        )
    return floor * (1 - 1e-9)


def _suggested_multipliers(pool: Pool, weights: np.ndarray) -> np.ndarray:
    """Return a first guess at y, from the design in hand.

    At the relaxation's optimum (F P F' - Y) Q = 0, so Y is the diagonal of F P F' Q.
    """
    factor = softmax(pool.moment(weights), 0.01 * pool.worst_case(weights))
    product = bits.signs(pool.rows, pool.allowed.n).T @ (weights[:, None] * (pool.points @ factor))
    return (product * (pool.features @ factor)).sum(axis=1)


def _dual_floor(features: np.ndarray, allowed: Allowed, suggested: np.ndarray, work: Work) -> float:
    """Return the best floor under the worst case that any diagonal tried has proven."""
    from scipy.optimize import minimize

    basis = _reachable_basis(allowed)
    values, vectors = np.linalg.eigh(basis.T @ features @ features.T @ basis)
    if not len(values) or values[-1] <= 0:
        return 0.0
    # Raising tiny eigenvalues keeps G finite. It adds at most lift * trace(Q) to any risk, taken off below.
    lift = max(0.0, 1e-8 * values[-1] - values[0])
    inverse_root = basis @ vectors / np.sqrt(np.maximum(values, values[0] + lift))
    lengths = np.square(inverse_root).sum(axis=1)
    lengths = np.maximum(lengths, 1e-9 * lengths.max())
    best = 0.0

    def objective(scaled: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
        nonlocal best
        multipliers = scaled / lengths
        spectrum, axes = np.linalg.eigh((inverse_root.T * multipliers) @ inverse_root)
        diagonal = _least_diagonal(allowed, multipliers)
        paid = float(multipliers @ diagonal)
        if paid <= 0:
            return 1e3, -diagonal / lengths
        best = max(
            best, paid / (np.maximum(spectrum, 0).sum() + 1e-13 * len(multipliers) * np.abs(spectrum).max())
        )
        smooth = np.hypot(spectrum, softness)
        total = (spectrum + smooth).sum() / 2
        of_total = np.square(inverse_root @ axes) @ ((1 + spectrum / smooth) / 2)
        # The last term fixes the scale of y, which the floor itself ignores.
        drift = np.log(total / len(spectrum))
        value = np.log(total / paid) + drift**2 / 2
        return len(multipliers) * value, len(multipliers) * (
            of_total * (1 + drift) / total - diagonal / paid
        ) / lengths

    def normalized(scaled: np.ndarray) -> np.ndarray:
        return scaled * len(values) / max(np.maximum(scaled, 0).sum(), 1e-300)

    # An outlier alone can set the floor, and then its own multiplier is the place to start.
    starts = (np.ones(allowed.n), suggested * lengths, np.eye(1, allowed.n, int(lengths.argmin()))[0])
    scaled = min(map(normalized, starts), key=lambda start: objective(start, 0.02)[0])
    evaluations = int(np.clip(work.effort * 1.2e9 / allowed.n**3, 4, 150))
    for softness in (0.1, 0.02, 0.002):
        if work.out_of_time():
            break
        options = {"maxfun": evaluations, "maxiter": evaluations, "maxls": 5}
        scaled = minimize(objective, scaled, (softness,), "L-BFGS-B", jac=True, options=options).x
    return best - lift * allowed.spread
