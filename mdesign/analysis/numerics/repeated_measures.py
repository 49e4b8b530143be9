"""The mixed model for repeated measures: a regression at each visit, with an unstructured covariance."""

from functools import cached_property

import numpy as np

from mdesign.analysis.numerics.kenward_roger import AddedVariance
from mdesign.analysis.numerics.restricted_likelihood import NoCovarianceError, Patterns, maximized


class ExplainedVisitError(Exception):
    """The columns give one visit's outcomes exactly."""

    def __init__(self, visit: int) -> None:
        self.visit = visit


def _powered(matrices: np.ndarray, power: float) -> np.ndarray:
    """Return each symmetric matrix to this power, in the directions where it is not 0."""
    values, vectors = np.linalg.eigh(matrices)
    is_kept = values > 1e-6
    powers = np.where(is_kept, values, 1) ** power * is_kept
    return np.asarray(vectors * powers[:, None] @ vectors.transpose(0, 2, 1))


class RepeatedMeasures:
    """The fit of (people, visits) outcomes, with NaN where one was missed, on (people, columns)."""

    def __init__(self, outcomes: np.ndarray, columns: np.ndarray) -> None:
        seen = ~np.isnan(outcomes)
        # Each visit's own regression is taken out first, so that no sum of squares cancels.
        first = np.array(
            [
                np.linalg.lstsq(columns[rows], own[rows], 1e-9)[0]
                for own, rows in zip(outcomes.T, seen.T, strict=True)
            ]
        )
        left = np.where(seen, outcomes - columns @ first.T, 0)
        self.spreads = np.sqrt(np.square(left).sum(axis=0) / seen.sum(axis=0))
        if (is_explained := self.spreads <= 1e-9 * np.nanstd(outcomes, axis=0)).any():
            raise ExplainedVisitError(int(is_explained.argmax()))
        left /= self.spreads
        kinds, self.pattern = np.unique(seen, axis=0, return_inverse=True)
        groups = [self.pattern == number for number in range(len(kinds))]
        products = (
            np.array([one[rows].T @ other[rows] for rows in groups])
            for one, other in ((columns, columns), (columns, left), (left, left))
        )
        try:
            self.fit = maximized(Patterns(kinds, np.bincount(self.pattern), *products))
        except np.linalg.LinAlgError:
            raise NoCovarianceError from None
        self.columns = columns
        self.slopes = first + self.spreads[:, None] * self.fit.slopes
        """The slopes in the outcome's own unit, as (visits, columns)."""
        self.residuals = left - columns @ self.fit.slopes.T

    @cached_property
    def _roots(self) -> np.ndarray:
        return np.asarray(_powered(self.fit.precisions, 0.5)[self.pattern])

    @cached_property
    def _leverages(self) -> np.ndarray:
        """Return how far the fit follows each person's whitened outcomes, as (people, visits, visits)."""
        own = np.einsum(
            "ia,jakb,ib->ijk", self.columns, self.fit.slope_covariance, self.columns, optimize=True
        )
        return np.asarray(self._roots @ own @ self._roots)

    @cached_property
    def _whitened(self) -> np.ndarray:
        """Return the residuals, whitened and enlarged by what the fit has taken from them, as HC2 does."""
        left = np.eye(len(self.spreads)) - self._leverages
        return np.asarray((_powered(left, -0.5) @ self._roots @ self.residuals[:, :, None])[:, :, 0])

    def influence(self, visit: int, contrast: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return people's influence on a contrast of a visit's slopes, its expected size, and leverage."""
        direction = self.spreads[visit] * self.fit.slope_covariance[:, :, visit] @ contrast
        reach = (self._roots @ (self.columns @ direction.T)[:, :, None])[:, :, 0]
        squares = np.square(reach).sum(axis=1)
        leverage = (reach[:, None] @ self._leverages @ reach[:, :, None]).ravel() / (squares + 1e-300)
        return (reach * self._whitened).sum(axis=1), np.sqrt(squares), leverage

    @cached_property
    def _added_variance(self) -> AddedVariance:
        return AddedVariance(self.fit)

    def covariance_allowance(self, visit: int, contrast: np.ndarray) -> float:
        """Return the factor on a contrast's variance that allows for the covariance being estimated.

        The added variance counts twice, since the usual estimate also falls short by as much (Kenward and
        Roger, 1997). The factor is 1 if nothing is missing.
        """
        direction = self.fit.slope_covariance[:, :, visit] @ contrast
        return 1 + 2 * self._added_variance.of(direction) / float(direction[visit] @ contrast)
