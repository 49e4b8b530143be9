"""The covariance of the visits, by the restricted maximum likelihood of Patterson and Thompson (1971).

People who were seen at the same visits enter only through their sums of products, so a step costs the same
however many they are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

SLIVER = 1e-9
"""A ridge that settles a slope about which a visit says nothing."""
LEAST_SPREAD = 1e-4
"""A visit that the others predict to within this share of its spread has no variance of its own."""
FIRST_STEPS, ROUNDS = 20, 40
REACH = 0.5
"""How far one round may move each entry of its multiplier."""
FLAT = 1e-4
"""The search has ended when no entry of the loss's gradient, for each person, is larger than this."""


class NoCovarianceError(Exception):
    """The visits' covariance cannot be estimated."""


@dataclass(frozen=True, eq=False)
class Patterns:
    """For each set of visits at which some people were seen: their number, and their sums of products."""

    seen: np.ndarray
    people: np.ndarray
    xx: np.ndarray
    xy: np.ndarray
    yy: np.ndarray


@dataclass(frozen=True, eq=False)
class AtCovariance:
    """The best slopes for one covariance of the visits, and the restricted likelihood there."""

    patterns: Patterns
    covariance: np.ndarray

    @cached_property
    def _padded(self) -> np.ndarray:
        seen = self.patterns.seen
        return np.where(seen[:, :, None] & seen[:, None], self.covariance, np.eye(len(self.covariance)))

    @cached_property
    def precisions(self) -> np.ndarray:
        """Return the inverse covariances as (patterns, visits, visits), with zeros for a missed visit."""
        return np.asarray(np.linalg.inv(self._padded) * self.patterns.seen[:, :, None])

    @cached_property
    def _information(self) -> np.ndarray:
        blocks = np.tensordot(self.precisions, self.patterns.xx, (0, 0)).transpose(0, 2, 1, 3)
        width = blocks.shape[0] * blocks.shape[1]
        return np.asarray(blocks.reshape(width, width) + SLIVER * np.eye(width))

    @cached_property
    def slope_covariance(self) -> np.ndarray:
        """Return the covariance of the slopes, as (visits, columns, visits, columns)."""
        return np.linalg.inv(self._information).reshape(2 * (len(self.covariance), self.patterns.xx.shape[1]))

    @cached_property
    def slopes(self) -> np.ndarray:
        """Return the generalized least-squares slopes, as (visits, columns)."""
        return np.tensordot(
            self.slope_covariance, np.einsum("gjk,gak->ja", self.precisions, self.patterns.xy)
        )

    @cached_property
    def residual_products(self) -> np.ndarray:
        """Return the residuals' sums of products, as (patterns, visits, visits)."""
        patterns = self.patterns
        slopes = self.slopes
        crossed = slopes @ patterns.xy
        return np.asarray(
            patterns.yy - crossed - crossed.transpose(0, 2, 1) + slopes @ patterns.xx @ slopes.T
        )

    @cached_property
    def fitted_covariance(self) -> np.ndarray:
        """Return the sum over people of their fitted values' covariance, as (patterns, visits, visits)."""
        return np.tensordot(self.patterns.xx, self.slope_covariance, ((1, 2), (1, 3)))

    def loss_and_gradient(self) -> tuple[float, np.ndarray]:
        """Return minus twice the restricted log-likelihood, and its gradient in the covariance."""
        patterns = self.patterns
        precisions = self.precisions
        loss = (
            patterns.people @ np.linalg.slogdet(self._padded)[1]
            + np.linalg.slogdet(self._information)[1]
            + np.sum(precisions * self.residual_products)
        )
        products = self.residual_products + self.fitted_covariance
        gradients = patterns.people[:, None, None] * precisions - precisions @ products @ precisions
        return float(loss), gradients.sum(axis=0)


def maximized(patterns: Patterns) -> AtCovariance:
    """Return the fit at the covariance of greatest restricted likelihood.

    Where the visits correlate closely, one search stalls in a narrow valley. So each round starts again in
    the coordinates of the last one's result, in which the valley is round.
    """
    factor = _first_factor(patterns)
    for _ in range(ROUNDS):
        factor, gradient_at_start = _improved(patterns, factor)
        if factor.diagonal().min() <= LEAST_SPREAD:
            break
        if gradient_at_start <= FLAT:
            return AtCovariance(patterns, factor @ factor.T)
    raise NoCovarianceError


def _first_factor(patterns: Patterns) -> np.ndarray:
    """Return the Cholesky factor of a covariance near the best, by steps of the EM algorithm.

    They are slow to finish, but unlike a line search they never leap to a covariance that is singular.
    """
    people = patterns.people.sum()
    # A missed visit counts as a residual of 0 here, which keeps the start positive definite.
    covariance = patterns.yy.sum(axis=0) / people + 0.01 * np.eye(patterns.seen.shape[1])
    for _ in range(FIRST_STEPS):
        gradient = AtCovariance(patterns, covariance).loss_and_gradient()[1]
        covariance = covariance - covariance @ gradient @ covariance / people
        covariance = (covariance + covariance.T) / 2
        factor = np.linalg.cholesky(covariance)
        if factor.diagonal().min() <= LEAST_SPREAD:
            raise NoCovarianceError
    return factor


def _improved(patterns: Patterns, start: np.ndarray) -> tuple[np.ndarray, float]:
    """Return a better Cholesky factor of the covariance, and the gradient's largest entry at `start`.

    The search is over a triangular matrix that multiplies `start`. Its diagonal is taken in logarithms.
    """
    from scipy.optimize import minimize

    people = patterns.people.sum()
    rows, columns = np.tril_indices(len(start))
    is_diagonal = rows == columns

    def multiplier_of(free: np.ndarray) -> np.ndarray:
        multiplier = np.zeros(start.shape)
        multiplier[rows, columns] = np.where(is_diagonal, np.exp(free * is_diagonal), free)
        return multiplier

    def objective(free: np.ndarray) -> tuple[float, np.ndarray]:
        multiplier = multiplier_of(free)
        factor = start @ multiplier
        loss, gradient = AtCovariance(patterns, factor @ factor.T).loss_and_gradient()
        chain = np.where(is_diagonal, multiplier[rows, columns], 1)
        return loss / people, 2 * (start.T @ gradient @ factor)[rows, columns] * chain / people

    unchanged = np.zeros(len(rows))
    found = minimize(
        objective,
        unchanged,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-REACH, REACH)] * len(rows),
        options={"ftol": 1e-14, "gtol": 1e-7, "maxiter": 200, "maxcor": 30},
    )
    return start @ multiplier_of(found.x), float(np.abs(objective(unchanged)[1]).max())
