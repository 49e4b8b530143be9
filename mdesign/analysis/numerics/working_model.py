"""A logistic, count, Cox or linear model on any number of baseline columns.

It is the usual model wherever the data have room for its slopes. Elsewhere they are shrunk by a ridge, whose
strength is chosen without the arms. The recipe adjusted-1 depends on every number here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdesign.analysis.numerics.likelihoods import Fit, Likelihood
from mdesign.analysis.numerics.regression import MAX_DENSE_CELLS, dense_width
from mdesign.model.scores import standardized
from mdesign.model.units import Column, expand
from mdesign.work import pieces

UNITS_FOR_EACH_SLOPE, INFORMATION_FOR_EACH_SLOPE = 5, 3
"""With less, the slopes are shrunk. An event in Cox's model is one of information."""
SIGNALS = 10.0 ** np.arange(-4, 1.1, 0.5)
"""The variances of the linear predictor among which the ridge is chosen."""
MOST_FITTED = 1 / 3
"""The share of the units' degrees of freedom that shrunken slopes may use."""
SCORE_SCALE = 10
"""A pilot's score is this much larger than the other columns together, so a ridge shrinks it last."""
SLIVER = 1e-8
"""A ridge that only settles what the data leave open, as when two columns say the same."""
MAX_STEPS = 100
MAX_MOVE = 5.0
"""A step moves no predictor by more. Far from the fit, a count model's own step can be huge."""


def _as_matrix(columns: Sequence[Column], rows: int) -> Any:
    """Return numbers in standard deviations. A label or a flag is a step of 2, so a rare one shrinks most."""
    plain = [column for column in columns if not (column.levels or column.explains)]
    numbers = standardized(expand(plain, rows)[1])
    numbers = numbers[:, numbers.any(axis=0)]
    is_flag = ((numbers == numbers.min(axis=0)) | (numbers == numbers.max(axis=0))).all(axis=0)
    numbers[:, is_flag] *= 2 / np.ptp(numbers[:, is_flag], axis=0)
    score = standardized(expand([column for column in columns if column.explains], rows)[1])
    numbers = np.hstack([numbers, SCORE_SCALE * np.sqrt(len(columns)) * score[:, score.any(axis=0)]])
    labels = [np.unique(column.values, return_inverse=True)[1] for column in columns if column.levels]
    labels = [codes for codes in labels if codes.any()]
    if rows * dense_width(columns) <= MAX_DENSE_CELLS or not labels:
        return np.hstack(
            [numbers, *(2.0 * (codes[:, None] == np.arange(codes.max() + 1)) for codes in labels)]
        )
    from scipy import sparse

    steps = [sparse.csr_array((np.full(rows, 2.0), (np.arange(rows), codes))) for codes in labels]
    return sparse.hstack([sparse.csr_array(numbers), *steps], format="csr")


def _dense(matrix: Any) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


class WorkingModel:
    """A model whose coefficients are those of the `free` columns, never shrunk, and then the baseline's."""

    def __init__(self, columns: Sequence[Column], unit: np.ndarray, free: np.ndarray) -> None:
        self.unit = unit
        self.free = free.shape[1]
        baseline = _as_matrix(columns, len(unit))
        if isinstance(baseline, np.ndarray):
            self.matrix: Any = np.hstack([free, baseline])
        else:
            from scipy import sparse

            self.matrix = sparse.hstack([sparse.csr_array(free), baseline], format="csr")
        varying = [column for column in columns if len(np.unique(column.values)) > 1]
        self.variables = len(varying)
        self.slopes = baseline.shape[1] - sum(bool(column.levels) for column in varying)

    def information(self, fit: Fit) -> np.ndarray:
        """Return the loss's second derivatives in the coefficients."""
        square = _dense((self.matrix.T * fit.information) @ self.matrix)
        if fit.coupling:
            for part in pieces(len(square), MAX_DENSE_CELLS / len(self.unit)):
                square[:, part] -= self.matrix.T @ fit.coupling(_dense(self.matrix[:, part]))
        return square

    def fit(
        self, likelihood: Likelihood, ridge: float, start: np.ndarray | None = None, fixed: int = 0
    ) -> "Fitted":
        """Return the fit, by Newton's method with step halving.

        The first `fixed` coefficients stay at their `start`.
        """
        width = self.matrix.shape[1]

        def at(coefficients: np.ndarray) -> Fitted:
            return Fitted(self, coefficients, ridge, likelihood(self.matrix @ coefficients))

        found = at(np.zeros(width) if start is None else start)
        for _ in range(MAX_STEPS):
            last = found
            step = np.zeros(width)
            step[fixed:] = np.linalg.solve(last.hessian[fixed:, fixed:], last.gradient[fixed:])
            if step @ last.gradient < 1e-13:
                break
            step *= MAX_MOVE / max(np.abs(self.matrix @ step).max(), MAX_MOVE)
            while (found := at(last.coefficients + step)).loss > last.loss + 1e-12 * (1 + abs(last.loss)):
                step /= 2
        return found

    def chosen_ridge(self, likelihood: Likelihood) -> float:
        """Return 0 if the slopes have room, and else the ridge that best predicts a unit left out."""
        units = len(np.unique(self.unit))
        if not self.slopes:
            return 0.0
        if units >= UNITS_FOR_EACH_SLOPE * self.slopes:
            information = self.fit(likelihood, 0.0).rows.information.sum()
            if information >= INFORMATION_FOR_EACH_SLOPE * self.slopes:
                return 0.0
        ridges = self.variables / SIGNALS
        losses = list[float]()
        start = None
        for ridge in ridges:
            fitted = self.fit(likelihood, ridge, start)
            if losses and fitted.leverage.sum() - self.free > MOST_FITTED * units:
                break
            losses.append(likelihood(fitted.left_out_predictor()).loss)
            start = fitted.coefficients
        # Of ridges that tie but for rounding, the strongest is taken.
        return float(ridges[np.argmax(np.array(losses) <= min(losses) + 1e-7)])


@dataclass(frozen=True, eq=False)
class Fitted:
    model: WorkingModel
    coefficients: np.ndarray
    ridge: float
    rows: Fit

    @cached_property
    def penalty(self) -> np.ndarray:
        return SLIVER + self.ridge * (np.arange(len(self.coefficients)) >= self.model.free)

    @property
    def loss(self) -> float:
        return self.rows.loss + float(self.penalty @ np.square(self.coefficients)) / 2

    @cached_property
    def gradient(self) -> np.ndarray:
        """Return the penalized score of the coefficients."""
        return np.asarray(self.model.matrix.T @ self.rows.score - self.penalty * self.coefficients)

    @cached_property
    def hessian(self) -> np.ndarray:
        information = self.model.information(self.rows)
        # The second term keeps it invertible where large counts would swamp the sliver.
        return information + np.diag(self.penalty + 1e-13 * np.abs(np.diag(information)))

    @cached_property
    def covariance(self) -> np.ndarray:
        return np.linalg.inv(self.hessian)

    @property
    def slopes_used(self) -> float:
        """Return the degrees of freedom that the baseline columns take."""
        left = self.penalty * np.diag(self.covariance)
        return float(np.clip(1 - left, 0, 1)[self.model.free :].sum())

    @cached_property
    def leverage(self) -> np.ndarray:
        """Return, for each unit, the share of a shift in all its rows that the fit would follow."""
        from scipy import sparse

        unit = self.model.unit
        information = self.rows.information
        gather = sparse.csr_array((information, (unit, np.arange(len(unit)))))
        mass = np.bincount(unit, information)
        sums = gather @ self.model.matrix
        # Cox's model has no intercept, and sees only how a row differs from the others.
        centre = sums.sum(axis=0) / (mass.sum() + 1e-300) * bool(self.rows.coupling)
        forms = []
        for part in pieces(len(mass), MAX_DENSE_CELLS / max(len(centre), 1)):
            own = _dense(sums[part]) - mass[part, None] * centre
            forms.append((own * (own @ self.covariance)).sum(axis=1))
        return np.clip(np.concatenate(forms) / (mass + 1e-300), 0, 1)

    def left_out_predictor(self) -> np.ndarray:
        """Return each row's predictor after one Newton step toward the fit that lacks its unit."""
        unit = self.model.unit
        score, information = (np.bincount(unit, each) for each in (self.rows.score, self.rows.information))
        step = score / (information + 1e-12) * self.leverage / (1 + 1e-9 - self.leverage)
        return np.asarray(self.rows.predictor - step[unit])
