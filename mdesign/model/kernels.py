"""Kernels over a fixed set of units. Calling one gives rows of its Gram matrix, (len(rows), n)."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mdesign.model.kernel_spec import KernelSpec
from mdesign.model.scores import centred, scores
from mdesign.model.settings import Settings
from mdesign.model.units import Units


class Kernel(Protocol):
    def __call__(self, rows: slice) -> np.ndarray: ...

    def diagonal(self) -> np.ndarray: ...


@dataclass(frozen=True)
class Linear:
    points: np.ndarray

    def __call__(self, rows: slice) -> np.ndarray:
        return self.points[rows] @ self.points.T

    def diagonal(self) -> np.ndarray:
        return np.square(self.points).sum(axis=1)


@dataclass(frozen=True)
class Polynomial:
    inner: Linear
    degree: int

    def __call__(self, rows: slice) -> np.ndarray:
        return (1 + self.inner(rows)) ** self.degree

    def diagonal(self) -> np.ndarray:
        return (1 + self.inner.diagonal()) ** self.degree


@dataclass(frozen=True)
class Gaussian:
    inner: Linear

    def __call__(self, rows: slice) -> np.ndarray:
        squares = self.inner.diagonal()
        exponent = 2 * self.inner(rows) - squares[rows, None] - squares
        return np.exp(np.minimum(exponent, 0, out=exponent), out=exponent)

    def diagonal(self) -> np.ndarray:
        return np.ones(len(self.inner.points))


@dataclass(frozen=True)
class Sum:
    terms: tuple[tuple[float, Kernel], ...]

    def __call__(self, rows: slice) -> np.ndarray:
        return np.asarray(sum(weight * term(rows) for weight, term in self.terms))

    def diagonal(self) -> np.ndarray:
        return np.asarray(sum(weight * term.diagonal() for weight, term in self.terms))


def build_kernel(units: Units, settings: Settings, roots: dict[str, np.ndarray]) -> Kernel:
    """`roots` holds R with R R' = Gram matrix for each precomputed term, by the name of its file."""
    points, directions = scores(units, settings)
    d = max(directions, 1)

    def leaf(spec: KernelSpec) -> Kernel:
        if spec.degree:
            return Polynomial(Linear(points if settings.omega else points / np.sqrt(d)), spec.degree)
        if spec.length_scale:
            width = spec.length_scale * (1 if settings.omega else np.sqrt(2 * d))
            return Gaussian(Linear(centred(points) / width))
        if spec.column:
            return Linear(units.column(spec.column).expanded()[0][1][:, None])
        return Linear(roots[spec.file] if spec.file else points)

    terms = [(weight, leaf(spec)) for weight, spec in settings.kernel.leaves()]
    stacked = [np.sqrt(weight) * term.points for weight, term in terms if isinstance(term, Linear)]
    return Linear(np.hstack(stacked)) if len(stacked) == len(terms) else Sum(tuple(terms))
