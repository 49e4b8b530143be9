"""Scores for the units, from models of the outcome that never see the arms. This is the recipe auto-1.

Preregistered analyses depend on every number here. A better recipe gets a new name beside it.

Two models are fitted. An average of Gaussian processes is nearly the best where the noise is normal. A
process with a weight for each covariate, heavy-tailed noise and rank scores is far better where it is not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdesign.analysis.numerics.kernels import SIGNALS, BlockKernels, neighbourhoods
from mdesign.analysis.numerics.ranks import midranks
from mdesign.model.scores import standardized
from mdesign.model.units import Column, expand
from mdesign.work import pieces

CACHED_BLOCKS = 40
TAIL_FREEDOM = 4
ROUNDS = 8
NEIGHBOURHOOD = 0.2
"""The noise's level is smoothed over this share of the fitted values' ranks."""
POOLED_UNITS = 3
"""That level is drawn toward the whole block's, with the weight of this many units."""
LEAST_NOISE = 2e-3
INTERCEPT = 10.0


def _ranks(values: np.ndarray) -> np.ndarray:
    """Return the centred ranks within each row, over the number of units.

    Units that differ only by rounding share their rank.
    """
    return np.array([midranks(row, 1e-9 * np.abs(row).max()) for row in values]) / values.shape[1]


class _Block(BlockKernels):
    """One block's models. Outcomes are (trials, units), with a mean of 0 and a standard deviation of 1."""

    def _processes(
        self, outcomes: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """Yield the parts of each kernel's Gaussian processes.

        They are its vectors; the signals' variances along them; the signals' weights, by their restricted
        likelihoods; and the outcomes' coordinates.
        """
        fits = []
        for values, vectors in self.spectra:
            variances = 1 + SIGNALS[:, None] * values
            coordinates = outcomes @ vectors
            squares = np.square(coordinates) @ (1 / variances).T
            twice_log_likelihood = -(self.size - 1) * np.log(squares) - np.log(variances).sum(axis=1)
            fits.append((vectors, variances, coordinates, twice_log_likelihood))
        best = np.max([each[3].max(axis=1) for each in fits], axis=0)[:, None]
        total = sum(np.exp((each[3] - best) / 2).sum(axis=1, keepdims=True) for each in fits)
        for vectors, variances, coordinates, twice_log_likelihood in fits:
            yield vectors, variances, np.exp((twice_log_likelihood - best) / 2) / total, coordinates

    def normal_scores(self, outcomes: np.ndarray) -> np.ndarray:
        """Return the scores for normal noise: the precision matrix times the outcomes."""
        scores = np.zeros(outcomes.shape)
        for vectors, variances, weights, coordinates in self._processes(outcomes):
            noise = np.square(coordinates) @ (1 / variances).T / (self.size - 1)
            scores += (coordinates * ((weights / noise) @ (1 / variances))) @ vectors.T
        return scores

    def fitted(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the fitted values, and each unit's residual from a fit to the others."""
        residuals, freedom = np.zeros((2, *outcomes.shape))
        for vectors, variances, weights, coordinates in self._processes(outcomes):
            residuals += (coordinates * (weights @ (1 / variances))) @ vectors.T
            freedom += (weights @ (1 / variances)) @ np.square(vectors).T
        return outcomes - residuals, residuals / freedom

    def rank_scores(self, outcomes: np.ndarray) -> np.ndarray:
        """Return the scores for heavy-tailed noise: the ranks of the residuals, over the noise's scale.

        Each round moves the kernels' weights, and each unit's noise, toward their likeliest values.
        """
        trials, size = outcomes.shape
        by_column = self.by_column or [self.bends, self.slopes]
        kernels = np.array([self.joint, self.whitened, *by_column]).reshape(-1, size * size)
        units = np.arange(size)
        weights = np.tile([0.1, 0.1, *[0.3 / len(by_column)] * len(by_column)], (trials, 1))
        noise = level = np.full(outcomes.shape, 0.5)
        places = units / size
        near = np.exp(-0.5 * np.square((places[:, None] - places) / NEIGHBOURHOOD))
        for step in range(ROUNDS + 1):
            covariance = (weights @ kernels).reshape(trials, size, size) + INTERCEPT
            covariance[:, units, units] += noise
            precision = np.linalg.inv(covariance)
            score = (precision @ outcomes[:, :, None])[:, :, 0]
            own_precision = precision[:, units, units]
            if step == ROUNDS:
                break
            through_kernels = (score @ kernels.reshape(-1, size).T).reshape(trials, -1, size)
            seen = (through_kernels * score[:, None]).sum(axis=2)
            expected = precision.reshape(trials, -1) @ kernels.T
            weights = (weights**2 * seen.clip(0) + weights.mean(axis=1, keepdims=True) / 4) / (
                weights * expected.clip(0) + 1 / 4
            )
            absolute = np.abs(noise * score)
            freedom = noise * own_precision
            left_out_fit = outcomes - score / own_precision
            shape = np.square(self._local_scale(absolute, np.sqrt(freedom), left_out_fit, near))
            scale = (absolute**2 / noise).sum(axis=1) / (own_precision * shape).sum(axis=1)
            level = np.maximum(shape * scale[:, None], LEAST_NOISE)
            noise = (TAIL_FREEDOM * level + absolute**2) / (TAIL_FREEDOM + freedom)
        return _ranks(score * np.sqrt(noise / own_precision / level)) / np.sqrt(level)

    @staticmethod
    def _local_scale(
        absolute: np.ndarray, count: np.ndarray, fitted: np.ndarray, near: np.ndarray
    ) -> np.ndarray:
        """Return, for each unit, the mean absolute residual of those whose fitted values are like its own."""
        order = np.argsort(fitted.round(9), axis=1, kind="stable")
        totals, counts = (np.take_along_axis(each, order, 1) @ near for each in (absolute, count))
        pooled = absolute.sum(axis=1, keepdims=True) / count.sum(axis=1, keepdims=True)
        return np.take_along_axis(
            (totals + POOLED_UNITS * pooled) / (counts + POOLED_UNITS), order.argsort(axis=1), 1
        )


@dataclass(frozen=True, eq=False)
class Learner:
    """The models of all the blocks. Outcomes are (trials, n), so that simulations are fitted many at once."""

    columns: Sequence[Column]
    n: int

    @cached_property
    def _units(self) -> list[np.ndarray]:
        return neighbourhoods(standardized(expand(self.columns, self.n)[1]), np.arange(self.n))

    @cached_property
    def _cached_blocks(self) -> dict[int, _Block]:
        return {}

    def _each_block(self, outcomes: np.ndarray) -> Iterator[tuple[_Block, tuple, np.ndarray, np.ndarray]]:
        """Yield each block, with the cells of the outcomes that it serves.

        With them come those outcomes standardized, and their standard deviations.
        """
        overall_spread = outcomes.std(axis=1)
        for number, units in enumerate(self._units):
            block = self._cached_blocks.get(number) or _Block(
                [column.take(units) for column in self.columns], len(units)
            )
            if number < CACHED_BLOCKS:
                self._cached_blocks[number] = block
            varying = np.flatnonzero(outcomes[:, units].std(axis=1) > 1e-9 * overall_spread)
            for part in pieces(len(varying), 1e6 / len(units) ** 2):
                values = outcomes[cells := np.ix_(varying[part], units)]
                spread = values.std(axis=1, keepdims=True)
                yield block, cells, (values - values.mean(axis=1, keepdims=True)) / spread, spread

    def scores(self, outcomes: np.ndarray, with_ranks: bool) -> np.ndarray:
        """Return the scores as (models, trials, n), each with mean 0. A block counts by its precision."""
        found = np.zeros((1 + with_ranks, *outcomes.shape))
        floor = outcomes.std(axis=1, keepdims=True) / 10  # else a block that hardly varies would count most
        for block, cells, scaled, spread in self._each_block(outcomes):
            normal = block.normal_scores(scaled)
            if not with_ranks:  # where events are rare, a block's precision is mostly chance
                found[0][cells] = normal * spread / normal.std(axis=1, keepdims=True)
                continue
            weight = np.minimum(spread / floor[cells[0][:, 0]], 1) ** 2 / spread
            ranked = block.rank_scores(scaled)
            found[0][cells] = normal * weight
            found[1][cells] = (ranked - ranked.mean(axis=1, keepdims=True)) * weight
        return found

    def fitted(self, outcome: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return one outcome's fitted values, and each unit's residual from a fit to the others."""
        fitted = outcome[None].copy()
        residuals = np.zeros((1, self.n))
        for block, cells, scaled, spread in self._each_block(outcome[None]):
            block_fitted, left = block.fitted(scaled)
            fitted[cells] = fitted[cells] + (block_fitted - scaled) * spread
            residuals[cells] = left * spread
        return fitted[0], residuals[0]


def combined(scores: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """Return the sum of the models' scores, as (trials, n).

    Each is first divided by its spread under the design. Those `spreads` are (models, trials).
    """
    return np.asarray((scores / np.where(spreads > 0, spreads, np.inf)[:, :, None]).sum(axis=0))
