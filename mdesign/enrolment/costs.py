"""What a wave's assignment costs: the sum over groups of 1'K1, on all the units so far.

K is the design's kernel, with a mean diagonal of 1, plus terms that count the units in each stratum and in
all.
"""

from dataclasses import dataclass, replace

import numpy as np

from mdesign.model.kernels import build_kernel
from mdesign.model.problem import Inputs
from mdesign.model.restrictions import strata_of
from mdesign.work import pieces

EVEN_TOTALS, EVEN_STRATA = 1e7, 1e5
"""Weights so large that a wave which can keep the counts even must do so, before it minds any covariate."""
LEANING_TOTALS, LEANING_STRATA = 0.25, 1.0
"""The weights for a single unit. Its coin can only lean, so the counts compete with the covariates."""
CACHED_CELLS = 160_000
"""A block of the histories is this small, so that it stays in the processor's cache as numbers."""
CENTRING_ROWS = 500
"""Evenly spaced units stand in for the mean of all, so that a wave's work grows only as the study does."""


def group_sums(past: np.ndarray, weights: np.ndarray, groups: int) -> np.ndarray:
    """Return (rows, groups, histories): each row of the units' weights, summed in each history's groups."""
    sums = np.zeros((len(weights), groups, past.shape[1]))
    for part in pieces(len(past), max(CACHED_CELLS // past.shape[1], len(weights))):
        for group in range(1, groups):
            sums[:, group] += weights[:, part] @ (past[part] == group).astype(float)
    sums[:, 0] = weights.sum(axis=1, keepdims=True) - sums.sum(axis=1)
    return sums


def centred_rows(inputs: Inputs, size: int) -> np.ndarray:
    """Return the last `size` rows of the design's kernel, centred and with a mean diagonal of 1."""
    n = inputs.units.n
    kernel = build_kernel(inputs.units, replace(inputs.settings, waves=True), inputs.gram_roots)
    step = -(-n // CENTRING_ROWS)
    means = kernel(slice(0, n, step)).mean(axis=0)
    new = slice(n - size, n)
    diagonal = kernel.diagonal()
    spread = float((diagonal - 2 * means + means[::step].mean()).mean())
    rows = kernel(new) - means[new, None] - means + means[::step].mean()
    return np.asarray(rows / spread if spread > 1e-12 * diagonal.mean() else 0 * rows)


def shares_stratum(inputs: Inputs, size: int) -> np.ndarray:
    """Say for each of the last `size` units which units are in its stratum. With no strata, none is."""
    stratum = strata_of(inputs.units, inputs.settings.strata)
    return np.asarray(bool(inputs.settings.strata) & (stratum[-size:, None] == stratum))


@dataclass(frozen=True, eq=False)
class Costs:
    wave_kernel: np.ndarray
    """K among the wave's m units, (m, m)."""
    past: np.ndarray
    """K between the earlier units and the wave's, (earlier, m)."""

    @classmethod
    def of(cls, inputs: Inputs, size: int, leaning_totals: float = LEANING_TOTALS) -> "Costs":
        """Return the costs of the wave that is the last `size` of the units."""
        totals, strata = (EVEN_TOTALS, EVEN_STRATA) if size > 1 else (leaning_totals, LEANING_STRATA)
        rows = centred_rows(inputs, size) + (totals + strata * shares_stratum(inputs, size))
        return cls(np.ascontiguousarray(rows[:, -size:]), rows[:, :-size].T)

    def sums(self, histories: np.ndarray, groups: int) -> np.ndarray:
        """Return each new unit's K, summed over each group's earlier units, (histories, groups, m)."""
        return group_sums(histories.T, self.past.T, groups).transpose(2, 1, 0)

    def imbalances(self, histories: np.ndarray, groups: int) -> np.ndarray:
        """Return the sums less their mean over the groups. A unit costs least where that is lowest."""
        sums = self.sums(histories, groups)
        return sums - sums.mean(axis=1, keepdims=True)
