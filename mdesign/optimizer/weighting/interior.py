"""The capped semidefinite program of `conic`, by a primal-dual interior-point method.

It takes the HKM direction of Helmberg, Rendl, Vanderbei and Wolkowicz (1996), with the predictor and
corrector of Mehrotra (1992).

Column generation solves the program dozens of times and needs sharp duals. Every constraint matrix is z z',
of rank one, which makes a Newton step here far cheaper than in a general solver.

    minimize  t + cost @ x   (t is fixed when there is a limit)
    subject to  S = t I - Z' diag(x) Z >= 0,   0 <= x <= upper,   E x = target

x holds the weights, then for unequal arms two dear elastic variables for each unit's probability, so
that the program is feasible on any pool.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdesign.optimizer.weighting.pool import (
    PERFECT,
    Pool,
    WeightedPool,
    Weighting,
    cheapest_weights,
    fewest_partitions,
    slack_limit,
)

TOLERANCE = 1e-8
QUICK_RANK = 20
"""Up to this rank the method is quicker than first-order steps, as well as sharper."""
SMALL_SYSTEM = 80
"""Up to this size NumPy alone is as quick, which spares a small design the import of SciPy."""
Step = tuple[np.ndarray, np.ndarray, float, np.ndarray]
"""dx, dy, dt, and the change that they make to S."""
Newton = Callable[[np.ndarray, np.ndarray, float], Step]


@dataclass
class _Point:
    """An iterate or a step. `slack` is S, `dual` is P; `below` and `above` price the bounds on x."""

    x: np.ndarray
    t: float
    slack: np.ndarray
    dual: np.ndarray
    below: np.ndarray
    above: np.ndarray
    multipliers: np.ndarray


class _Program:
    def __init__(self, pool: Pool, limit: float | None, scale: float, elastic_cost: float) -> None:
        (self.count, self.rank) = pool.shape
        self.repeated = pool.repeated
        self.gathered = pool.gathered
        self.points = pool.points / np.sqrt(scale)
        self.limit = None if limit is None else limit / scale
        units = pool.deviations.shape[1]
        elastic = np.vstack([np.zeros(units), np.eye(units)])
        self.equalities = np.hstack([np.vstack([np.ones(self.count), pool.deviations.T]), elastic, -elastic])
        self.target = np.eye(1, units + 1)[0]
        # A cap that leaves no freedom would leave no interior either.
        cap = max(pool.cap, (1 + 1e-9) / self.count)
        self.upper = np.concatenate([np.full(self.count, cap if cap < 1 else 2), np.full(2 * units, 4.0)])
        own_cost = np.zeros(self.count) if limit is None else pool.lengths / scale / self.rank
        self.cost = np.concatenate([own_cost, np.full(2 * units, elastic_cost)])

    def start(self) -> _Point:
        x = np.minimum(1 / self.count, self.upper / 2)
        t = self.limit or 2 * float(np.square(self.points).sum(axis=1) @ self.repeated(x[: self.count])) + 1
        identity = np.eye(self.rank)
        return _Point(
            x, t, max(t, 1) * identity, identity / self.rank, 1 + self.cost, np.ones(len(x)), 0 * self.target
        )

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Return a value for each variable: its points' sum for a partition, and 0 for an elastic one."""
        return np.pad(self.gathered(values), (0, len(self.upper) - self.count))

    def newton(
        self, scaled: np.ndarray, metric: np.ndarray, spectrum: np.ndarray, diagonal: np.ndarray
    ) -> Newton:
        """Return a solver for the Newton system, by the smaller of two routes.

        The system is (H + D) dx + E'dy - q dt = r1, E dx = r2, w dt - q'dx = r3.
        """
        few_entries = self.rank * (self.rank + 1) // 2 < 0.6 * len(self.points)
        route = self._by_entries if few_entries else self._by_partitions
        return route(scaled, metric, spectrum, diagonal)

    def _by_entries(
        self, scaled: np.ndarray, metric: np.ndarray, spectrum: np.ndarray, diagonal: np.ndarray
    ) -> Newton:
        # H = B B', where B has a column for each entry of the matrix: O(T r^4).
        i, j = np.triu_indices(self.rank)
        root = np.sqrt((spectrum[i] + spectrum[j]) / np.where(i == j, 2, 1))
        joint = np.zeros((len(i) + len(self.target), len(diagonal)))
        across = np.ascontiguousarray(scaled.T)
        joint[: len(i), : self.count] = self.gathered(across[i] * across[j]) * root[:, None]
        joint[len(i) :] = self.equalities
        # A direction that no partition can balance gives a column parallel to the row of ones: centre them.
        share = self.equalities[0] / diagonal
        centre = joint[: len(i)] @ share / share.sum()
        joint[: len(i), : self.count] -= centre[:, None]
        joint /= np.sqrt(diagonal)
        system = joint @ joint.T
        system[np.arange(len(i)), np.arange(len(i))] += 1
        inverted = _inverse(system)
        border = np.pad(metric[i, j] * root, (0, len(self.target)))
        response = inverted(border)

        def solve(first: np.ndarray, second: np.ndarray, third: float) -> Step:
            dx = first / np.sqrt(diagonal)
            joined = np.zeros(len(joint))
            dt = 0.0
            wanted = np.concatenate([-centre * second[0], second])
            for _ in range(3):  # the later passes refine away rounding
                missed = joint @ dx - wanted - border * dt - np.pad(joined[: len(i)], (0, len(second)))
                change = inverted(missed)
                shift = 0.0 if self.limit else (third + border @ (joined + change)) / (border @ response)
                change -= shift * response
                dx = dx - change @ joint
                joined = joined + change
                dt = dt + shift
            # Rebuilding this from dx would magnify its rounding errors and ruin the dual.
            moved = np.empty_like(metric)
            moved[i, j] = moved[j, i] = -joined[: len(i)] / root
            dy = joined[len(i) :] - self.target * (centre @ joined[: len(i)])
            return dx / np.sqrt(diagonal), dy, dt, moved

        return solve

    def _by_partitions(
        self, scaled: np.ndarray, metric: np.ndarray, spectrum: np.ndarray, diagonal: np.ndarray
    ) -> Newton:
        # H itself, (Z P Z') * (Z S^-1 Z') entry by entry: O(T^3).
        count = self.count
        weighted = scaled * spectrum
        system = weighted @ scaled.T
        system *= scaled @ scaled.T
        system = self.gathered(self.gathered(system).T).T
        system[np.arange(count), np.arange(count)] += diagonal[:count]
        inverted = _inverse(system)

        def inverse(right: np.ndarray) -> np.ndarray:
            for_weights = inverted(right[:count])
            return np.concatenate([for_weights, (right[count:].T / diagonal[count:]).T])

        border = self.equalities
        if not self.limit:
            border = np.vstack([border, -self.padded(((weighted @ metric) * scaled).sum(axis=1))])
        response = inverse(border.T)
        schur = border @ response
        if not self.limit:
            schur[-1, -1] -= spectrum @ np.square(metric).sum(axis=1)

        def solve(first: np.ndarray, second: np.ndarray, third: float) -> Step:
            free = inverse(first)
            rest = np.linalg.solve(
                schur, border @ free - (second if self.limit else np.append(second, third))
            )
            dx = free - response @ rest
            dt = 0.0 if self.limit else rest[-1]
            return dx, rest[: len(second)], dt, dt * metric - (scaled.T * self.repeated(dx[:count])) @ scaled

        return solve

    def advance(self, at: _Point) -> tuple[_Point, float]:
        """Return the next iterate, and the error of this one."""
        count = self.count
        rank = self.rank
        room = self.upper - at.x
        # In the basis G, S is the identity and P is diagonal.
        lower = np.linalg.cholesky(at.slack)
        spectrum, vectors = np.linalg.eigh(lower.T @ at.dual @ lower)
        if spectrum[0] <= 0:
            raise np.linalg.LinAlgError
        basis = np.linalg.solve(lower.T, vectors)
        back = lower @ vectors
        scaled = self.points @ basis
        metric = basis.T @ basis
        blend = (spectrum[:, None] + spectrum) / 2
        identity = np.eye(rank)

        matrix_gap = at.t * metric - (scaled.T * self.repeated(at.x[:count])) @ scaled - identity
        equality_gap = self.target - self.equalities @ at.x
        price_gap = self.cost + self.padded(np.square(scaled) @ spectrum) + at.multipliers @ self.equalities
        price_gap += at.above - at.below
        trace_gap = 0.0 if self.limit else 1 - float(np.trace(at.dual))
        duality_gap = float(at.x @ at.below + room @ at.above + spectrum.sum())
        size = max(at.t, 1e-4)
        error = max(
            duality_gap / size,
            float(np.abs(price_gap) @ at.x) / size,
            float(np.abs(back @ matrix_gap @ back.T).max()) / size,
            10 * float(np.abs(equality_gap).max()),
            abs(trace_gap),
        )
        solve = self.newton(scaled, metric, spectrum, at.below / at.x + at.above / room)

        def direction(low: np.ndarray, high: np.ndarray, cone: np.ndarray) -> tuple[_Point, float, float]:
            """Return the step toward these complementary products, and its primal and dual lengths."""
            known = cone - np.diag(spectrum) - blend * matrix_gap
            to_low = low / at.x - at.below
            to_high = high / room - at.above
            first = to_low - to_high - price_gap - self.padded(((scaled @ known) * scaled).sum(axis=1))
            dx, dy, dt, moved = solve(first, equality_gap, float((known * metric).sum()) - trace_gap)
            below = to_low - at.below * dx / at.x
            above = to_high + at.above * dx / room
            step = _Point(dx, dt, moved + matrix_gap, known - blend * moved, below, above, dy)
            primal = min((dx / at.x).min(), (-dx / room).min(), np.linalg.eigvalsh(step.slack)[0])
            relative = np.linalg.eigvalsh(step.dual / np.sqrt(np.outer(spectrum, spectrum)))[0]
            dual = min((below / at.below).min(), (above / at.above).min(), relative)
            return step, 0.95 / max(-primal, 0.95), 0.95 / max(-dual, 0.95)

        trial, primal, dual = direction(0 * room, 0 * room, 0 * identity)
        reached = (
            (at.x + primal * trial.x) @ (at.below + dual * trial.below)
            + (room - primal * trial.x) @ (at.above + dual * trial.above)
            + ((identity + primal * trial.slack) * (np.diag(spectrum) + dual * trial.dual)).sum()
        )
        aim = min(1.0, reached / duality_gap) ** 2 * duality_gap / (2 * len(room) + rank)
        cross = trial.dual @ trial.slack
        step, primal, dual = direction(
            aim - trial.x * trial.below, aim + trial.x * trial.above, aim * identity - (cross + cross.T) / 2
        )
        following = _Point(
            at.x + primal * step.x,
            at.t + primal * step.t,
            _symmetric(at.slack + primal * back @ step.slack @ back.T),
            _symmetric(at.dual + dual * basis @ step.dual @ basis.T),
            at.below + dual * step.below,
            at.above + dual * step.above,
            at.multipliers + dual * step.multipliers,
        )
        return following, error


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    return (matrix + matrix.T) / 2


def _inverse(system: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that solves the system, by Cholesky's factor. The system is overwritten."""
    system[np.diag_indices_from(system)] *= 1 + 1e-14
    if len(system) <= SMALL_SYSTEM:
        root = np.linalg.inv(np.linalg.cholesky(system).T)
        return lambda right: root @ (root.T @ right)
    from scipy.linalg import cho_factor, cho_solve

    factor = cho_factor(system.T, lower=True, overwrite_a=True, check_finite=False)
    return lambda right: cho_solve(factor, right, check_finite=False)


def _solve(program: _Program, tolerance: float) -> _Point:
    """Return the best iterate. Rounding ends progress near the tolerance, so callers check the result."""
    best = point = program.start()
    least = np.inf
    stalled = 0
    for _ in range(100):
        try:
            with np.errstate(all="ignore"):
                following, error = program.advance(point)
        except np.linalg.LinAlgError:
            break
        stalled = 0 if error < least else stalled + 1
        if error < least:
            best = point
            least = error
        if not error > tolerance or (stalled > 2 and least < 1e-3):
            break
        point = following
    return best


def weigh(pool: Pool, limit: float | None = None, tolerance: float = TOLERANCE) -> Weighting:
    """Return the weights with the least worst case or, given a limit on that, the least trace.

    Their dual comes with them. Under a limit it prices the trace too.
    """
    count, rank = pool.shape
    plain = cheapest_weights(pool.lengths, pool.cap) if pool.allowed.mirrored else np.full(count, 1 / count)
    scale = limit or pool.worst_case(plain)
    if pool.allowed.mirrored and scale < PERFECT:
        perfect = pool.lengths <= max(PERFECT, np.sort(pool.lengths)[fewest_partitions(pool.cap) - 1])
        return Weighting(perfect / perfect.sum(), np.eye(rank) / rank, np.zeros(0))
    scale = max(scale, 1e-12 * (not pool.allowed.mirrored))
    for elastic_cost in (1e1, 1e3, 1e5):
        point = _solve(_Program(pool, limit, scale, elastic_cost), tolerance)
        weights = np.minimum(point.x[:count] / point.x[:count].sum(), pool.cap)
        if pool.drift(weights) < max(1e-7, tolerance):
            break
    matrix = point.dual + (np.eye(rank) / rank if limit else 0)
    norm = np.trace(matrix)
    return Weighting(weights, matrix / norm, point.multipliers[1:] * scale / norm)


def settle(pool: Pool, slack: float) -> WeightedPool:
    """Return weights on a fixed pool with the least average, within the slack of the least worst case."""
    weights = weigh(pool).weights
    least = pool.worst_case(weights)
    if least > PERFECT and pool.is_fair(weights):
        weights = pool.within(slack, weigh(pool, slack_limit(least, slack)).weights, weights)
    return WeightedPool(pool, weights, least)
