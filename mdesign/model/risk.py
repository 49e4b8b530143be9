"""The risk of a distribution, as ratios to that of complete randomization with the same arm sizes."""

from dataclasses import dataclass

import numpy as np

from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.model.gram import Gram
from mdesign.model.limits import DENSE_UNITS
from mdesign.work import Work, pieces

SPECTRUM_LENGTH = 60


@dataclass(frozen=True)
class Risk:
    worst_case: float
    average: float
    unstructured: float
    spectrum: tuple[float, ...]
    """The leading eigenvalues of K^½ Q K^½, on the scale of `worst_case`."""


class Contrasts:
    """Rows C with C'C = Q, scaled so that complete randomization's Q is the centring matrix."""

    def __init__(self, distribution: Distribution) -> None:
        self.n = n = distribution.n
        self.rows, tickets = distribution.partitions
        self.mean_sign = 2 * bits.sizes(self.rows) / n - 1
        # The difference in means is (W - mean W) / (1 - (mean W)^2) times 2 / n.
        stretch = 1 / (1 - np.square(self.mean_sign))
        probability = tickets / distribution.total
        self.weight = stretch * np.sqrt(probability * (n - 1) / (n * (probability @ stretch)))

    @property
    def lengths(self) -> np.ndarray:
        """Each row's squared length."""
        return np.square(self.weight) * self.n * (1 - np.square(self.mean_sign))

    def block(self, rows: slice) -> np.ndarray:
        return (bits.signs(self.rows[rows], self.n) - self.mean_sign[rows, None]) * self.weight[rows, None]

    def times(self, matrix: np.ndarray) -> np.ndarray:
        """C @ matrix, for (n, k) centred columns."""
        return bits.project(self.rows, matrix) * self.weight[:, None]

    def second_moment(self) -> np.ndarray:
        """Q itself, (n, n)."""
        blocks = (self.block(part) for part in bits.chunks(self.rows, self.n))
        return np.asarray(sum(block.T @ block for block in blocks))

    def overlaps(self, work: Work) -> np.ndarray:
        """C C', which has Q's eigenvalues. Sums of signs are exact in float32."""

        def band_product(band: slice) -> np.ndarray:
            width = min(8 * band.stop, self.n) - 8 * band.start
            block = bits.signs(self.rows[:, band], width).astype(np.float32)
            return block @ block.T

        total = np.zeros((len(self.rows),) * 2)
        for product in work.map(band_product, pieces(self.rows.shape[1], 500)):
            total += product
        total -= self.n * np.outer(self.mean_sign, self.mean_sign)
        total *= self.weight
        total *= self.weight[:, None]
        return total


def complete_risk(gram: Gram) -> Risk:
    """Of complete randomization with no restriction, at any size."""
    shown = min(SPECTRUM_LENGTH, gram.n - 1) if gram.ridge else SPECTRUM_LENGTH
    eigenvalues = np.pad(gram.eigenvalues, (0, shown if gram.ridge else 0))[:shown] + gram.ridge
    return Risk(1.0, 1.0, 1.0, tuple(eigenvalues.tolist()))


def risk_of_moment(moment: np.ndarray, gram: Gram) -> Risk:
    """From Q on the scale of `Contrasts`, for at most DENSE_UNITS units."""
    root = gram.root()
    return _risk(root.T @ moment @ root, gram, float(np.linalg.eigvalsh(moment)[-1]))


def measure_risk(distribution: Distribution, grams: list[Gram], work: Work) -> list[Risk]:
    """The risk under each kernel, with ridge and low-rank residual counted in full."""
    contrasts = Contrasts(distribution)
    if distribution.n <= DENSE_UNITS:
        unstructured = float(np.linalg.eigvalsh(contrasts.second_moment())[-1])
        images = [contrasts.times(gram.root()) for gram in grams]
        return [_risk(z.T @ z, gram, unstructured) for z, gram in zip(images, grams, strict=True)]
    overlaps = contrasts.overlaps(work)
    unstructured = float(_leading_eigenvalues(overlaps, 1)[0])
    return [_risk(_large_moment(contrasts, gram, overlaps, work), gram, unstructured) for gram in grams]


def _large_moment(contrasts: Contrasts, gram: Gram, overlaps: np.ndarray, work: Work) -> np.ndarray:
    """A matrix with the eigenvalues of K^½ Q K^½ and no side of length n."""
    if gram.exact_product is None:
        image = contrasts.times(gram.factor)
        return image @ image.T + gram.ridge * overlaps if gram.ridge else image.T @ image
    moment = gram.ridge * overlaps
    for part in pieces(len(moment), 25_000_000 // gram.n):
        moment[:, part] += contrasts.times(_centre(gram.exact_product(contrasts.block(part).T, work)))
    return moment


def _centre(matrix: np.ndarray) -> np.ndarray:
    matrix -= matrix.mean(axis=0)
    return matrix


def _risk(moment: np.ndarray, gram: Gram, unstructured: float) -> Risk:
    spectrum = np.maximum(_leading_eigenvalues(moment, SPECTRUM_LENGTH), 0)
    average = max(float(np.trace(moment)) / gram.trace, 0.0)
    return Risk(float(spectrum[0]), average, unstructured, tuple(spectrum.tolist()))


def _leading_eigenvalues(matrix: np.ndarray, count: int) -> np.ndarray:
    if len(matrix) <= 2_000:
        return np.linalg.eigvalsh(matrix)[::-1][:count]
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).standard_normal(len(matrix))
    return np.sort(eigsh(matrix, count, which="LA", v0=start, tol=1e-10, return_eigenvectors=False))[::-1]
