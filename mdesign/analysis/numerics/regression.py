"""Least squares and likelihood fits on baseline columns, with no dense matrix for a column of many levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mdesign.analysis.numerics.likelihoods import MAX_PREDICTOR, Fit, Likelihood
from mdesign.model.scores import standardized, whitened
from mdesign.model.units import Column, expand
from mdesign.work import pieces

MAX_DENSE_CELLS = 2_000_000
MANY_SLOPES = 300
MAX_STEPS = 300
"""Far more than Newton's method needs. With only the diagonal of Cox's information, a fit takes dozens."""


def dense_width(columns: Sequence[Column]) -> int:
    return sum(len(column.levels) if column.levels else 1 for column in columns)


def standardized_among(columns: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Return the columns standardized over the rows that are present, with 0 in the others."""
    scaled = np.zeros(columns.shape)
    scaled[present] = standardized(columns[present])
    return scaled


def count_slopes(columns: Sequence[Column], rows: int) -> int:
    """Return the slopes that the columns need. Unless they are very many, one that others fit is left out."""
    width = sum(len(np.unique(each.values)) - 1 if each.levels else 1 for each in columns)
    return width if width > MANY_SLOPES else whitened(expand(columns, rows)[1]).shape[1]


class Regression:
    """A fit on an intercept and the columns. `basis @ mixing` has orthonormal columns that span them."""

    def __init__(self, columns: Sequence[Column], rows: int) -> None:
        if rows * dense_width(columns) <= MAX_DENSE_CELLS or not any(column.levels for column in columns):
            scores = whitened(expand(columns, rows)[1]) / np.sqrt(max(rows - 1, 1))
            self.basis: Any = np.column_stack([np.full(rows, rows**-0.5), scores])
            self.mixing = np.eye(self.basis.shape[1])
            return
        from scipy import sparse

        numbers = whitened(expand([column for column in columns if not column.levels], rows)[1])
        parts = [sparse.csr_array(standardized(numbers) / np.sqrt(rows))]
        for codes in (column.values for column in columns if column.levels):
            parts.append(sparse.csr_array((np.bincount(codes)[codes] ** -0.5, (np.arange(rows), codes))))
        self.basis = sparse.hstack(parts, format="csr")
        values, vectors = np.linalg.eigh((self.basis.T @ self.basis).toarray())
        keep = values > 1e-10 * values[-1]
        self.mixing = vectors[:, keep] / np.sqrt(values[keep])

    @property
    def rank(self) -> int:
        return int(self.mixing.shape[1])

    def _coordinates(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(self.mixing.T @ (self.basis.T @ values))

    def _combined(self, coordinates: np.ndarray) -> np.ndarray:
        return np.asarray(self.basis @ (self.mixing @ coordinates))

    def _square(self, information: np.ndarray) -> np.ndarray:
        return np.asarray(self.mixing.T @ ((self.basis.T * information) @ self.basis @ self.mixing))

    def _step(self, score: np.ndarray, square: np.ndarray) -> np.ndarray:
        return self._combined(np.linalg.lstsq(square, self._coordinates(score), rcond=1e-14)[0])

    def newton_step(self, fit: Fit, score: np.ndarray) -> np.ndarray:
        """Return Newton's step: the change of predictor whose information answers this score.

        It is among the changes that the columns span.
        """
        square = self._square(fit.information)
        if fit.coupling and isinstance(self.basis, np.ndarray):
            # The sliver that stays settles the intercept, which Cox's model does not have.
            square -= (1 - 1e-9) * self.basis.T @ fit.coupling(self.basis)
        return self._step(score, square)

    def unit_leverage(self, unit: np.ndarray, n: int, weights: np.ndarray) -> np.ndarray:
        """Return, for each of n units, the share of a shift in all its rows that the weighted fit follows."""
        from scipy import sparse

        sums = sparse.csr_array((weights, (unit, np.arange(len(unit)))), shape=(n, len(unit))) @ self.basis
        inverse = self.mixing @ np.linalg.pinv(self._square(weights), 1e-12, hermitian=True) @ self.mixing.T
        forms = [(sums[part] * (sums[part] @ inverse)).sum(axis=1) for part in pieces(n, 2e6 / len(inverse))]
        return np.concatenate(forms) / (np.bincount(unit, weights, n) + 1e-300)

    def residuals(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        for _ in range(2):  # the second pass takes out what rounding left
            values = values - (
                self._combined(self._coordinates(values))
                if weights is None
                else self._step(weights * values, self._square(weights))
            )
        return values

    def fit(self, likelihood: Likelihood, start: np.ndarray) -> Fit:
        """Return the fit, by Newton's method with step halving. Any offset is in `start`.

        Under separation the residuals go to zero, as they should.
        """
        fit = likelihood(start)
        if fit.coupling and self.rank == 1:
            return fit
        for _ in range(MAX_STEPS):
            step = self.newton_step(fit, fit.score)
            last = fit
            while (fit := likelihood(last.predictor + step)).loss > last.loss + 1e-12 * (1 + abs(last.loss)):
                step /= 2
            if np.abs(fit.residuals - last.residuals).max() < 1e-12:
                break
            # A predictor that has run off to its limit can only crawl along it.
            if np.abs(fit.predictor).max() > MAX_PREDICTOR and last.loss - fit.loss < 1e-7:
                break
        return fit
