"""Each unit's residual from a fit to the other units, with no arms: the recipe adjusted-1 for numbers.

The fit is an average of Gaussian processes, each weighted by its restricted likelihood. No unit counts for
more because it is well predicted, which is what keeps the estimate an average effect.
"""

from collections.abc import Sequence

import numpy as np

from mdesign.analysis.models import kernels
from mdesign.analysis.models.regression import Regression, dense_width
from mdesign.model.scores import standardized
from mdesign.model.units import Column, expand

MOST_UNITS = 20_000
"""A larger trial is adjusted by regression alone, whose memory does not grow with its blocks."""
UNITS_FOR_EACH_SLOPE = 10
FAINT_SIGNAL = 0.01
"""For blocks in which the regression on the whole trial may have left nothing to learn."""


class _Processes:
    """The Gaussian processes of one block: one for each kernel and each strength of signal."""

    def __init__(self, columns: Sequence[Column], size: int, signals: np.ndarray) -> None:
        values, vectors = zip(*kernels.BlockKernels(columns, size).spectra, strict=True)
        self.vectors = np.array(vectors)
        self.precisions = 1 / (1 + signals[:, None] * np.array(values)[:, None, :])
        """(kernels, signals, directions)."""
        self.diagonals = self.precisions @ np.square(self.vectors).transpose(0, 2, 1)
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

    def residuals(self, outcomes: np.ndarray, chosen_by: np.ndarray | None) -> np.ndarray:
        coordinates = outcomes @ self.vectors
        weights = self._weights(coordinates if chosen_by is None else chosen_by[None] @ self.vectors)
        pulls = (coordinates * (weights @ self.precisions)) @ self.vectors.transpose(0, 2, 1)
        return np.asarray(pulls.sum(axis=0) / (weights @ self.diagonals).sum(axis=0))


class LeftOutFit:
    """A trial of more than one block is first adjusted by a regression, whose slopes all blocks share."""

    def __init__(self, columns: Sequence[Column], n: int) -> None:
        is_large = n > kernels.BLOCK
        self.regression = Regression(_with_room(columns, n) if is_large else [], n)
        self.blocks = []
        if columns and n <= MOST_UNITS:
            signals = np.array([FAINT_SIGNAL, *kernels.SIGNALS]) if is_large else kernels.SIGNALS
            for units in kernels.neighbourhoods(standardized(expand(columns, n)[1]), np.arange(n)):
                own = [column.take(units) for column in columns]
                self.blocks.append((units, _Processes(own, len(units), signals)))

    def residuals(self, outcomes: np.ndarray, chosen_by: np.ndarray | None = None) -> np.ndarray:
        """Return the residuals of (outcomes, n).

        Each outcome weighs the processes for itself. With `chosen_by`, that one outcome weighs them for all,
        and the residuals are linear in the outcomes.
        """
        left = self.regression.residuals(outcomes.T).T
        choosing = None if chosen_by is None else self.regression.residuals(chosen_by)
        for units, processes in self.blocks:
            left[:, units] = processes.residuals(
                left[:, units], None if choosing is None else choosing[units]
            )
        return left


def _with_room(columns: Sequence[Column], n: int) -> list[Column]:
    """Return the columns for the regression: those of one width after another, while the units allow."""
    widths = np.array([dense_width([column]) for column in columns])
    return [
        column
        for column, width in zip(columns, widths, strict=True)
        if widths[widths <= width].sum() * UNITS_FOR_EACH_SLOPE <= n
    ]
