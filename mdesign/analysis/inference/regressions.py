"""The regression of units' outcomes on their arms and baseline columns, under every allocation at once."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.influence import hc2_divisor
from mdesign.analysis.inference.interval import Interval, accepted_hull
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scores import Scores, studentized
from mdesign.analysis.inference.sums import arm_sums
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.numerics.regression import standardized_among
from mdesign.model.scores import leading_directions
from mdesign.work import pieces

UNSHOWN = 1e-9
"""An allocation says nothing of a direction in which its information is less than this share."""
TIE = 1e-10
CELLS = 1e6
STEPS = np.array([1.5, 2, 2.5, 3, 4, 6, 10, 1e2, 1e4])
"""The effects that are tried first, in standard errors. An interval that reaches the last is unbounded."""


class Contrasts(NamedTuple):
    """Each array is (allocations, outcomes), or (allocations, contrasts, outcomes) for several contrasts."""

    estimates: np.ndarray
    variances: np.ndarray


def _inverses(information: np.ndarray) -> np.ndarray:
    """Return each matrix's inverse by sweeping, as lm does. A term that the earlier ones fit is dropped."""
    swept = information.transpose(1, 2, 0).copy()
    for term in range(len(swept)):
        row = swept[term].copy()
        inverse_pivot = 1 / np.where(row[term] > UNSHOWN, row[term], np.inf)
        swept -= row[:, None] * (row * inverse_pivot)
        swept[term] = swept[:, term] = row * inverse_pivot
        swept[term, term] = -inverse_pivot
    return -swept.transpose(2, 0, 1)


class ArmRegression:
    """It is ANCOVA or, with `own_slopes` for each of two arms, the regression of Lin (2013).

    Its terms are the arms' indicators, and any products of those with the columns.
    """

    def __init__(self, blinded: Blinded, columns: np.ndarray, own_slopes: bool = False) -> None:
        """`columns` has a row for each unit of the design. Units count by their weights."""
        self.design = blinded.design
        self.work = blinded.work
        self.units = int(blinded.present.sum())
        self.root = np.sqrt(blinded.unit_weights)[:, None]
        self.level = float(np.linalg.norm(self.root))
        scaled = standardized_among(columns, blinded.present)
        intercept = self.root / self.level
        self.basis = np.hstack([intercept, leading_directions(self.root * scaled, intercept, self.units)])
        self.by_arm = self.basis if own_slopes else intercept
        """The columns for which each arm has a coefficient of its own."""
        self.terms = (self.design.arms - 1) * self.by_arm.shape[1]
        self.freedom = self.units - self.basis.shape[1] - self.terms

    def _residuals(self, outcomes: np.ndarray) -> np.ndarray:
        """Return the weighted outcomes, less their fit to the baseline alone."""
        residuals = self.root * outcomes
        for _ in range(2):  # the second pass takes out what rounding left
            residuals = residuals - self.basis @ (self.basis.T @ residuals)
        return residuals

    def _sums(self, columns: np.ndarray, rows: slice) -> np.ndarray:
        """Return each term's product with each column, as (allocations, terms, columns)."""
        products = (self.by_arm[:, :, None] * columns[:, None, :]).reshape(len(columns), -1)
        return arm_sums(self.design, products, rows)[:, 1:].reshape(-1, self.terms, columns.shape[1])

    @cached_property
    def _covariances(self) -> np.ndarray:
        """Return the terms' covariance under each allocation, for errors with a variance of 1."""
        own = self.by_arm.shape[1]

        def of(rows: slice) -> tuple[np.ndarray]:
            overlap = self._sums(self.basis, rows)
            information = -overlap @ overlap.mT
            for start in range(0, self.terms, own):
                block = slice(start, start + own)
                information[:, block, block] += overlap[:, block, :own]
            return (_inverses(information),)

        return self._in_parts(of, None, self.terms * (self.basis.shape[1] + self.terms))[0]

    def _in_parts(
        self, task: Callable[[slice], tuple[np.ndarray, ...]], row: int | None, cells: int
    ) -> list[np.ndarray]:
        """Return the task's arrays for one allocation, or else for all. Each allocation needs these cells."""
        parts = pieces(len(self.design.rows), CELLS / cells) if row is None else [slice(row, row + 1)]
        found = self.work.tracked(task, parts) if len(parts) > 1 else [task(parts[0])]
        return list(map(np.concatenate, zip(*found, strict=True)))

    def _on_terms(self, weights: np.ndarray) -> np.ndarray:
        """Return the terms' weights in contrasts that give the arms these weights."""
        return np.kron(weights[..., 1:], np.eye(self.by_arm.shape[1])[0]) / self.level

    def _fit(self, residuals: np.ndarray, row: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the terms' covariance, their coefficients, and the sum of squares that they explain."""
        rows = slice(None) if row is None else slice(row, row + 1)
        scores = self._sums(residuals, rows)
        coefficients = self._covariances[rows] @ scores
        return self._covariances[rows], coefficients, np.einsum("rto,rto->ro", coefficients, scores)

    def pooled(self, outcomes: np.ndarray, weights: np.ndarray, row: int | None = None) -> Contrasts:
        """Return the contrasts with these weights for the arms, and their usual, pooled variances."""
        residuals = self._residuals(outcomes)
        covariances, coefficients, explained = self._fit(residuals, row)
        on_terms = self._on_terms(weights)
        spread = np.maximum(np.square(residuals).sum(axis=0) - explained, 0) / max(self.freedom, 1)
        squares = on_terms[..., :, None] * on_terms[..., None, :]
        factors = np.tensordot(covariances, squares, ([1, 2], [-2, -1]))
        estimates = np.moveaxis(np.tensordot(coefficients, on_terms, (1, -1)), 1, -1)
        return Contrasts(estimates, np.einsum("r...,ro->r...o", factors, spread))

    def robust(self, outcomes: np.ndarray, weights: np.ndarray, row: int | None = None) -> Contrasts:
        """Return the contrast of two arms, and its HC2 variance (MacKinnon and White, 1985)."""
        residuals = self._residuals(outcomes)
        on_terms = self._on_terms(weights)
        baseline_leverage = np.square(self.basis).sum(axis=1)
        covariances = self._covariances

        def of(rows: slice) -> Contrasts:
            terms = (self.design.labels(rows)[:, None, :] * self.by_arm.T).reshape(-1, self.design.n)
            terms -= terms @ self.basis @ self.basis.T
            terms = terms.reshape(-1, self.terms, self.design.n)
            solved = covariances[rows] @ terms
            leverage = baseline_leverage + np.einsum("rtn,rtn->rn", solved, terms)
            shares = np.square(on_terms @ solved) / hc2_divisor(leverage)
            coefficients = solved @ residuals
            errors = residuals.T - coefficients.mT @ terms
            variances = np.square(errors, out=errors) @ shares[:, :, None]
            return Contrasts(on_terms @ coefficients, variances[:, :, 0])

        return Contrasts(*self._in_parts(of, row, self.design.n * (self.terms + outcomes.shape[1])))

    def t_scores(self, contrasts: Contrasts, outcomes: UnderNull) -> Scores:
        left = UnderNull(self._residuals(outcomes.columns), 10 * outcomes.tolerance)
        scores = studentized(contrasts.estimates, np.maximum(contrasts.variances, 0), left, self.units)
        return Scores(scores.values, scores.tolerance + TIE, is_t=True)

    def f_scores(self, outcomes: UnderNull) -> Scores:
        """Return the root of the mean square that the arms explain, which orders allocations as F does."""
        explained = self._fit(self._residuals(outcomes.columns), None)[2]
        spread = np.sqrt(np.maximum(explained, 0) / self.units)
        return Scores(spread, 40 * outcomes.tolerance + TIE * spread.max(axis=0))


class AtAnyEffect:
    """A contrast under every allocation, at any effect that is taken out of the outcomes.

    Its estimate is a line in that effect and its variance a parabola, so three effects fix both.
    """

    def __init__(self, at: Callable[[np.ndarray], Contrasts], centre: float, step: float) -> None:
        self.centre = centre
        self.step = step
        estimates, variances = at(centre + step * np.array([-1.0, 0, 1]))
        self.line = estimates @ np.array([[0, -0.5], [1, 0], [0, 0.5]])
        self.parabola = variances @ np.array([[0, -0.5, 0.5], [1, 0, -1], [0, 0.5, 0.5]])

    def __call__(self, effects: np.ndarray) -> Contrasts:
        powers = ((effects - self.centre) / self.step) ** np.arange(3)[:, None]
        return Contrasts(self.line @ powers[:2], self.parabola @ powers)

    def interval(self, trial: Trial, alpha: float) -> Interval:
        """Return the effects that the contrast's t, counted over the design, does not reject."""
        tickets = trial.distribution.tickets.astype(float)
        needed = trial.tickets_to_accept(alpha)

        def accepts(steps: np.ndarray) -> np.ndarray:
            powers = steps[:, None] ** np.arange(3)
            estimates = powers[:, :2] @ self.line.T
            variances = np.maximum(powers @ self.parabola.T, 1e-12 * self.step**2)
            # This orders the allocations as t does, and needs no root.
            extremity = trial.extremity_of_contrast(estimates) * np.abs(estimates)
            extremity /= np.square(estimates) + variances
            return np.asarray((extremity >= extremity[:, [trial.drawn]] - TIE) @ tickets >= needed)

        grid = np.concatenate([-STEPS, [0], STEPS])
        low, high = accepted_hull(accepts, grid, points=2, rounds=10) or (0.0, 0.0)
        return self.centre + self.step * low, self.centre + self.step * high
