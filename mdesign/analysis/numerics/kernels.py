"""The kernels by which an outcome is learned, for blocks of neighbouring units.

The recipes auto-1 and adjusted-1 depend on every number here. A better recipe gets its own beside them.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from mdesign.model.scores import standardized, whitened
from mdesign.model.units import Column, expand

BLOCK = 256
"""More units are split into blocks of neighbours, each with its own fit, so that the work grows only as n
does.
"""
MOST_WEIGHED = 24
"""With more covariates than this, they share their weights."""
SIGNALS = np.array([0.1, 0.3, 1, 3, 10, 30])
"""The variances of the signal over that of the noise, among which the likelihood weighs."""


def _unit_trace(kernel: np.ndarray) -> np.ndarray:
    """Return the kernel centred, and scaled to a mean diagonal of 1."""
    means = kernel.mean(axis=0)
    centred = kernel - means - means[:, None] + means.mean()
    return centred / max(np.trace(centred) / len(kernel), 1e-12)


def _distance_kernel(points: np.ndarray) -> np.ndarray:
    squares = np.zeros((len(points),) * 2)
    for column in points.T:
        squares += np.square(column[:, None] - column)
    return _unit_trace(-np.sqrt(squares))


class BlockKernels:
    """The kernels of one block of units: straight lines, a curve in each column, and a surface in all."""

    def __init__(self, columns: Sequence[Column], size: int) -> None:
        scaled = (standardized(expand([column], size)[1]) for column in columns)
        parts = [part[:, part.any(axis=0)] for part in scaled if part.any()]
        every = np.hstack([np.zeros((size, 0)), *parts])
        self.size = size
        self.joint = _distance_kernel(every)
        self.whitened = _unit_trace((white := whitened(every)) @ white.T)
        bends: Iterable[np.ndarray] = map(_distance_kernel, parts)
        slopes: Iterable[np.ndarray] = (_unit_trace(part @ part.T) for part in parts)
        self.by_column = []
        if len(parts) <= MOST_WEIGHED:  # with more, they are summed one by one and never all held
            bends, slopes = list(bends), list(slopes)
            self.by_column = [*bends, *slopes]
        self.bends, self.slopes = (_unit_trace(sum(each, np.zeros((size, size)))) for each in (bends, slopes))

    @cached_property
    def spectra(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return each kernel's eigenvalues and vectors, among outcomes with a mean of 0."""
        blends = [
            (self.joint + 0.5 * self.bends + 0.3 * self.whitened) / 1.8,
            0.2 * self.joint + 0.8 * self.slopes,
            0.2 * self.bends + 0.8 * self.whitened,
        ]
        # Taking 1 / size from every cell sends the constant to the eigenvalue -1, where it is dropped.
        found = (
            np.linalg.eigh(each - 1 / self.size) for each in (self.slopes, self.whitened, self.bends, *blends)
        )
        return [(np.maximum(values[1:], 0), vectors[:, 1:]) for values, vectors in found]

    def spectra_beside(self, direction: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the `spectra` among outcomes that also have no slope along this centred unit vector."""
        spectra = []
        for values, vectors in self.spectra:
            rest = vectors - np.outer(direction, direction @ vectors)
            found = np.linalg.eigh((rest * values) @ rest.T - 1 / self.size - np.outer(direction, direction))
            spectra.append((np.maximum(found.eigenvalues[2:], 0), found.eigenvectors[:, 2:]))
        return spectra


def neighbourhoods(points: np.ndarray, units: np.ndarray) -> list[np.ndarray]:
    """Return the units in blocks of neighbours.

    They are halved along the direction in which they spread most, until each part fits a block.
    """
    if len(units) <= BLOCK:
        return [units]
    centred = points[units] - points[units].mean(axis=0)
    place = np.zeros(len(units))
    if centred.size:
        # A slight tilt settles which of two equal directions, and which sign, is taken.
        tilted = centred * (1 + 1e-3 * np.arange(centred.shape[1]))
        direction = np.linalg.eigh(tilted.T @ tilted)[1][:, -1]
        place = centred @ direction * np.sign(direction @ np.sqrt(2 + np.arange(len(direction))))
    halves = np.array_split(units[np.argsort(place.round(9), kind="stable")], 2)
    return [block for half in halves for block in neighbourhoods(points, np.sort(half))]
