"""Each unit's residual from a fit to the other units, with no arms: the recipe adjusted-1 for numbers.

The fit is an average of Gaussian processes, each weighted by its restricted likelihood. No unit counts for
more because it is well predicted, which is what keeps the estimate an average effect.

The method is this project's own. docs/method.md sets it out, under "The adjusted analysis".
"""

from collections.abc import Sequence

import numpy as np

from mdesign.analysis.numerics import kernels
from mdesign.analysis.numerics.regression import Regression, dense_width
from mdesign.model.scores import standardized
from mdesign.model.units import Column, expand

MOST_UNITS = 20_000
"""A larger trial is adjusted by regression alone, whose memory does not grow with its blocks."""
UNITS_FOR_EACH_SLOPE = 10
FAINT_SIGNAL = 0.01
"""For blocks in which the regression on the whole trial may have left nothing to learn."""
CARRIED_OVER = 0.8
"""The share of its correlation in the pilot that a score should keep."""
FEWEST_WITH_SCORE = 6
"""The fewest units that can judge a pilot's score."""


class _Processes:
    """The Gaussian processes of one block: one for each kernel and each strength of signal."""

    def __init__(
        self, columns: Sequence[Column], size: int, signals: np.ndarray, fitted: np.ndarray | None
    ) -> None:
        """Set up the processes. `fitted` is a unit vector along which a regression has left nothing."""
        block = kernels.BlockKernels(columns, size)
        spectra = block.spectra if fitted is None else block.spectra_beside(fitted)
        values, vectors = zip(*spectra, strict=True)
        self.vectors = np.array(vectors)
        self.precisions = 1 / (1 + signals[:, None] * np.array(values)[:, None, :])
        """Each process's precision along its kernel's vectors, as (kernels, signals, directions)."""
        self.diagonals = self.precisions @ np.square(self.vectors).transpose(0, 2, 1)
        if fitted is not None:
            # Its residuals stay as they are, or a unit with an extreme score would count most.
            unfitted = np.maximum(1 - 1 / size - np.square(fitted), 1e-12)
            self.diagonals = np.maximum(self.diagonals, 1e-12) / unfitted
        self.log_determinants = np.log(self.precisions).sum(axis=2)[:, None, :]

    def _weights(self, coordinates: np.ndarray) -> np.ndarray:
        """Return (kernels, outcomes, signals): each process's likelihood, over the variance of its noise."""
        peak = np.abs(coordinates).max(axis=(0, 2), keepdims=True)
        scaled = np.where(peak > 0, coordinates / np.where(peak > 0, peak, 1), 1)
        squares = np.square(scaled) @ self.precisions.transpose(0, 2, 1)
        # All that is left of a constant is rounding, which one kernel may see as exactly nothing.
        squares = np.maximum(squares, 1e-300)
        logs = (self.log_determinants - (coordinates.shape[2] + 2) * np.log(squares)) / 2
        return np.exp(logs - logs.max(axis=(0, 2), keepdims=True))

    def slopes_used(self, outcome: np.ndarray) -> float:
        """Return the fit's degrees of freedom, averaged over the processes."""
        weights = self._weights(outcome[None] @ self.vectors)[:, 0]
        return float(np.average((1 - self.precisions).sum(axis=2), weights=weights))

    def residuals(self, outcomes: np.ndarray, chosen_by: np.ndarray | None) -> np.ndarray:
        coordinates = outcomes @ self.vectors
        weights = self._weights(coordinates if chosen_by is None else chosen_by[None] @ self.vectors)
        scores = (coordinates * (weights @ self.precisions)) @ self.vectors.transpose(0, 2, 1)
        return np.asarray(scores.sum(axis=0) / (weights @ self.diagonals).sum(axis=0))


class _Fit:
    """A fit in blocks. With more than one, a regression comes first, whose slopes all the blocks share."""

    def __init__(self, columns: Sequence[Column], n: int, score: Column | None = None) -> None:
        is_large = n > kernels.BLOCK
        self.regressors = _with_room(columns, n) if is_large else []
        self.regression = Regression([*self.regressors, *filter(None, [score])], n)
        self.blocks = []
        if columns and n <= MOST_UNITS:
            signals = np.array([FAINT_SIGNAL, *kernels.SIGNALS]) if is_large or score else kernels.SIGNALS
            fitted = _unit_vector(score.values) if score and not is_large else None
            for units in kernels.neighbourhoods(standardized(expand(columns, n)[1]), np.arange(n)):
                block_columns = [column.take(units) for column in columns]
                self.blocks.append((units, _Processes(block_columns, len(units), signals, fitted)))

    def slopes_used(self, outcome: np.ndarray) -> float:
        left = self.regression.residuals(outcome)
        return self.regression.rank - 1 + sum(each.slopes_used(left[units]) for units, each in self.blocks)

    def residuals(self, outcomes: np.ndarray, chosen_by: np.ndarray | None) -> np.ndarray:
        left = self.regression.residuals(outcomes.T).T
        choosing = None if chosen_by is None else self.regression.residuals(chosen_by)
        for units, processes in self.blocks:
            left[:, units] = processes.residuals(
                left[:, units], None if choosing is None else choosing[units]
            )
        return left


class LeftOutFit:
    """The fit to the other units.

    With a pilot's score it blends two fits: one first takes out its slope, and one ignores it.
    """

    def __init__(self, columns: Sequence[Column], n: int) -> None:
        others = [column for column in columns if not column.explains]
        self.without_score = _Fit(others, n)
        self.score = next(
            (each for each in columns if each.explains and _unit_vector(each.values).any()), None
        )
        self.with_score = _Fit(others, n, self.score) if self.score and n >= FEWEST_WITH_SCORE else None

    def residuals(self, outcomes: np.ndarray, chosen_by: np.ndarray | None = None) -> np.ndarray:
        """Return each unit's residual from a fit to the others, for outcomes given as (outcomes, n).

        Each outcome weighs the processes for itself. With `chosen_by`, that one outcome weighs them for all,
        and the residuals are linear in the outcomes.
        """
        left = self.without_score.residuals(outcomes, chosen_by)
        if self.with_score is None:
            return left
        posterior = self._posterior(outcomes if chosen_by is None else chosen_by[None])[:, None]
        return np.asarray(left + posterior * (self.with_score.residuals(outcomes, chosen_by) - left))

    def slopes_used(self, outcome: np.ndarray) -> float:
        """Return the number of free slopes that would follow this outcome as closely as the fit does."""
        used = self.without_score.slopes_used(outcome)
        if self.with_score is None:
            return used
        return used + float(self._posterior(outcome[None])[0]) * (self.with_score.slopes_used(outcome) - used)

    def _posterior(self, outcomes: np.ndarray) -> np.ndarray:
        """Return for each outcome the chance that the score predicts it about as well as in the pilot.

        The other possibility, as likely beforehand, is that it predicts nothing. Fisher's z of the
        correlation is taken to be normal, with a variance of 1 / (n - 3).
        """
        assert self.score and self.score.explains
        correlations = _unit_vector(outcomes.T).T @ _unit_vector(self.score.values)
        seen = np.arctanh(correlations.clip(-0.999, 0.999))
        expected = np.arctanh(CARRIED_OVER * np.sqrt(self.score.explains))
        log_odds = (outcomes.shape[1] - 3) * expected * (seen - expected / 2)
        return np.asarray((1 + np.tanh(log_odds / 2)) / 2)


def _unit_vector(values: np.ndarray) -> np.ndarray:
    """Return each column centred, with a length of 1, or of 0 if it is constant."""
    scaled = standardized(values.reshape(len(values), -1)).reshape(values.shape)
    return scaled / np.sqrt(max(len(values) - 1, 1))


def _with_room(columns: Sequence[Column], n: int) -> list[Column]:
    """Return the columns for the regression: those of one width after another, while the units allow."""
    widths = np.array([dense_width([column]) for column in columns])
    return [
        column
        for column, width in zip(columns, widths, strict=True)
        if widths[widths <= width].sum() * UNITS_FOR_EACH_SLOPE <= n
    ]
