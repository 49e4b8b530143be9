"""The variance that the slopes of a mixed model gain because the visits' covariance is estimated.

It is that of Kackar and Harville (1984), in the matrix form of Kenward and Roger (1997), so one calculation
serves every contrast at every visit. The visits are first whitened by the covariance's Cholesky factor, which
keeps the digits however closely they correlate. The parameters are the whitened covariance's lower triangle.
"""

from functools import cached_property

import numpy as np

from mdesign.analysis.numerics.restricted_likelihood import AtCovariance


class AddedVariance:
    def __init__(self, fit: AtCovariance) -> None:
        self.fit = fit
        visits = len(fit.covariance)
        factor = np.linalg.cholesky(fit.covariance)
        self.whitening = np.linalg.inv(factor)
        self.precisions = factor.T @ fit.precisions @ factor
        whitening = np.kron(self.whitening, np.eye(fit.slopes.shape[1]))
        self.slope_covariance = whitening @ fit.slope_covariance.reshape(whitening.shape) @ whitening.T
        self.lower = np.tril_indices(visits)
        steps = np.eye(visits**2).reshape(4 * (visits,))[self.lower]
        self.steps = (steps + steps.transpose(0, 2, 1)).reshape(len(steps), -1)
        """How each parameter moves the covariance, as (parameters, visits squared)."""

        # A matrix like the slopes' information is held as its distinct entries, which are few: it is
        # symmetric in the visits and in the columns, and the product of two arms' columns is 0.
        xx = fit.patterns.xx
        self.products, of_columns = np.unique(xx.reshape(len(xx), -1), axis=1, return_inverse=True)
        of_visits = np.zeros((visits, visits), int)
        of_visits[self.lower] = of_visits.T[self.lower] = np.arange(len(steps))
        places = np.add.outer(of_visits * self.products.shape[1], of_columns.reshape(xx.shape[1:]))
        self.places = places.transpose(0, 2, 1, 3).reshape(self.slope_covariance.shape)
        """Where each entry of such a matrix is among the distinct ones."""

    def of(self, direction: np.ndarray) -> float:
        """Return a contrast's added variance.

        `direction` is the slopes' covariance times the contrast, as (visits, columns).
        """
        whitened = (self.whitening @ direction).ravel()
        return max(float(whitened @ self._matrix @ whitened), 0)

    @cached_property
    def _derivatives(self) -> np.ndarray:
        """Return how each parameter lowers the slopes' information, as (parameters, distinct entries)."""
        rows, columns = self.lower
        precisions = self.precisions.transpose(1, 2, 0).copy()
        derivatives = np.empty((len(rows), len(rows), self.products.shape[1]))
        for parameter, (a, b) in enumerate(zip(rows, columns, strict=True)):
            half = precisions[a, :, None] * precisions[b]
            derivatives[parameter] = (half[rows, columns] + half[columns, rows]) @ self.products
        return derivatives.reshape(len(rows), -1)

    def _observed_information(self) -> np.ndarray:
        """Return minus the second derivatives of the restricted log-likelihood, in the parameters."""
        fit = self.fit
        patterns = fit.patterns
        precisions = self.precisions
        of_slopes = self.slope_covariance
        whitened = precisions @ self.whitening

        squares = whitened @ (fit.residual_products + fit.fitted_covariance) @ whitened.transpose(0, 2, 1)
        excess = squares - patterns.people[:, None, None] / 2 * precisions
        with_slopes_fixed = np.einsum("gad,gbc->abcd", excess, precisions, optimize=True)
        with_slopes_fixed = self.steps @ with_slopes_fixed.reshape(self.steps.shape[1], -1) @ self.steps.T

        scores = whitened @ (patterns.xy.transpose(0, 2, 1) - fit.slopes @ patterns.xx)
        moved_scores = np.einsum("gja,gbx->abjx", precisions, scores, optimize=True)
        moved_scores = self.steps @ moved_scores.reshape(self.steps.shape[1], -1)
        through_slopes = moved_scores @ of_slopes @ moved_scores.T

        moved = np.empty_like(self._derivatives)
        for parameter, derivative in enumerate(self._derivatives):
            matrix = of_slopes @ derivative[self.places] @ of_slopes
            moved[parameter] = np.bincount(self.places.ravel(), matrix.ravel())
        through_slope_covariance = moved @ self._derivatives.T / 2

        information = with_slopes_fixed - through_slopes - through_slope_covariance
        return np.asarray((information + information.T) / 2)

    @cached_property
    def _matrix(self) -> np.ndarray:
        """Return the sum that Kenward and Roger write as W(Q - P Phi P), as (slopes, slopes)."""
        precisions = self.precisions
        # Two visits at which nobody was seen together have a covariance of which nothing is known.
        of_parameters = np.linalg.pinv(self._observed_information(), 1e-6, hermitian=True)
        of_entries = (self.steps.T @ of_parameters @ self.steps).reshape(2 * precisions.shape[1:])
        moved = precisions @ np.tensordot(precisions, of_entries, ((1, 2), (1, 2))) @ precisions
        matrix = (moved[:, *self.lower].T @ self.products).ravel()[self.places]
        for one, other in zip(self._derivatives, of_parameters @ self._derivatives, strict=True):
            matrix -= one[self.places] @ self.slope_covariance @ other[self.places]
        return np.asarray(matrix)
