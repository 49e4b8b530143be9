"""A tabu walk in half steps: the cheapest block leaves the treated arm, then the cheapest of its kind joins.

A step costs O(n), where weighing every swap costs O(n^2). In many directions the two blocks of a good swap
are each good by themselves, so little is lost. Costs are whole numbers that carry their block's number in the
lowest bits, which makes the choice a plain minimum that runs in SIMD registers.
"""

import numpy as np

from mdesign.optimizer.engines.compiled import below, compiled

MAX_BLOCKS = 1024
_BLOCK_BITS = np.int32(MAX_BLOCKS - 1)
_COST_BITS = np.int32(-MAX_BLOCKS)
_BARRED = np.int32(2**30 + 2**28)
_MAX_IMBALANCE = 2**28
"""No imbalance is larger, so a barred cost stays above a real one and within 32 bits."""
_LANES = 64
_LONGER_REST, _MEMORY = 250, 4
"""A block rests for one step or two, and one more among this many blocks. Longer rests found worse optima."""


@compiled
def _walk(
    doubled_gram: np.ndarray,
    diagonal: np.ndarray,
    kind: np.ndarray,
    imbalance: np.ndarray,
    sign: np.ndarray,
    offers: np.ndarray,
    steps: int,
    state: np.ndarray,
) -> None:
    """Walk for this many steps, and leave in `sign` the best point met.

    Row 0 of `offers` holds the costs of leaving the treated arm, and each other row those of joining it for
    one kind.
    """
    size, width = doubled_gram.shape
    now = np.empty(size, np.int8)
    moved = np.empty((_MEMORY, 2), np.int64)
    for row in range(len(offers)):
        for k in range(width):
            offers[row, k] = _BARRED
    for k in range(size):
        now[k] = sign[k]
        offers[0 if sign[k] > 0 else kind[k] + 1, k] = diagonal[k] & _COST_BITS | k
    value = best = freed = 0
    cheapest = _BARRED
    for k in range(width):
        cheapest = min(cheapest, np.int32(offers[0, k] - (imbalance[k] & _COST_BITS)))
    for step in range(steps):
        if cheapest >= _BARRED - 2 * _MAX_IMBALANCE:
            break
        i = cheapest & _BLOCK_BITS
        value += diagonal[i] - imbalance[i]
        offers[0, i] = _BARRED
        now[i] = -1
        row = kind[i] + 1
        cheapest = _BARRED
        for k in range(width):
            imbalance[k] = updated = np.int32(imbalance[k] - doubled_gram[i, k])
            cheapest = min(cheapest, np.int32(offers[row, k] + (updated & _COST_BITS)))
        j = cheapest & _BLOCK_BITS if cheapest < _BARRED - 2 * _MAX_IMBALANCE else i
        value += diagonal[j] + imbalance[j]
        offers[row, j] = _BARRED
        now[j] = 1

        moved[step % _MEMORY, 0] = i
        moved[step % _MEMORY, 1] = j
        due = step - below(state, 2) - (size > _LONGER_REST)
        while freed < due:
            for side in range(2):
                k = moved[freed % _MEMORY, side]
                offers[0 if now[k] > 0 else kind[k] + 1, k] = diagonal[k] & _COST_BITS | k
            freed += 1
        cheapest = _BARRED
        for k in range(width):
            imbalance[k] = updated = np.int32(imbalance[k] + doubled_gram[j, k])
            cheapest = min(cheapest, np.int32(offers[0, k] - (updated & _COST_BITS)))
        if value < best:
            best = value
            for k in range(size):
                sign[k] = now[k]


@compiled
def _walks(
    doubled_gram: np.ndarray,
    diagonal: np.ndarray,
    kind: np.ndarray,
    imbalances: np.ndarray,
    signs: np.ndarray,
    steps: int,
    states: np.ndarray,
) -> None:
    offers = np.empty((kind[-1] + 2, doubled_gram.shape[1]), np.int32)
    for k in range(len(signs)):
        _walk(doubled_gram, diagonal, kind, imbalances[k], signs[k], offers, steps, states[k : k + 1])


class Flips:
    """Walks in half steps that lower the price W'G W + W @ linear, for the Gram matrix G."""

    def __init__(self, gram: np.ndarray, linear: np.ndarray, kind: np.ndarray) -> None:
        scale = 0.99 * _MAX_IMBALANCE / ((np.abs(gram).sum(axis=1) + np.abs(linear) / 2).max() or 1)
        padding = (0, -len(gram) % _LANES)
        self.gram = np.pad(np.rint(gram * scale), ((0, 0), padding))
        self.bias = np.pad(np.rint(linear * scale / 2), padding)
        self.kind = kind
        self.doubled_gram = (2 * self.gram).astype(np.int32)
        self.diagonal = np.diag(self.gram).astype(np.int32)

    def improve(self, signs: np.ndarray, steps: int, states: np.ndarray) -> None:
        imbalances = (signs.astype(float) @ self.gram + self.bias).astype(np.int32)
        _walks(self.doubled_gram, self.diagonal, self.kind, imbalances, signs, steps, states)
