"""Walks from many starts, over every swap or only over those of near twins.

Swaps of near twins are short moves, so far more of them land near zero.
"""

import numpy as np

from mdesign.optimizer.engines.compiled import compiled
from mdesign.optimizer.engines.tabu import BARRED, swap_costs, walk


@compiled
def _nearest(costs: np.ndarray, others: np.ndarray, penalty: np.ndarray) -> tuple[int, np.floating]:
    found = -1
    least = np.float32(1e29)
    for b in range(len(others)):
        distance = np.float32(costs[others[b]] + penalty[b])
        if distance < least:
            found = b
            least = distance
    return found, least


@compiled
def _short_swaps(gram: np.ndarray, costs: np.ndarray, sign: np.ndarray, count: int) -> np.ndarray:
    """Return up to `count` disjoint swaps of near twins, chosen greedily, as (up block, down block) rows."""
    size = len(sign)
    listed = 0
    minus = np.empty(size, np.uint32)
    penalty = np.empty(size, np.float32)
    for k in range(size):
        minus[listed] = k
        penalty[listed] = gram[k, k]
        listed += sign[k] < 0
    minus = minus[:listed]
    distance = np.empty(size, np.float32)
    for k in range(size):
        distance[k] = (
            _nearest(costs[k], minus, penalty)[1] + np.float32(gram[k, k]) if sign[k] > 0 else np.inf
        )

    swaps = np.empty((count, 2), np.int64)
    made = 0
    for _ in range(min(count, size - listed)):
        block = 0
        for k in range(size):
            block = k if distance[k] < distance[block] else block
        distance[block] = np.inf
        partner = _nearest(costs[block], minus, penalty)[0]
        if partner >= 0:
            swaps[made, 0] = block
            swaps[made, 1] = minus[partner]
            penalty[partner] = BARRED
            made += 1
    return swaps[:made]


@compiled
def _fine_walk(
    gram: np.ndarray,
    swaps: np.ndarray,
    imbalance: np.ndarray,
    sign: np.ndarray,
    directions: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
    steps: int,
    state: np.ndarray,
) -> tuple[float, bool]:
    """Walk with these swaps as the blocks, and leave the best point in `sign`.

    Return its gain, and whether it is within the limits.
    """
    count = len(swaps)
    start = np.empty(count, np.int8)
    end = np.empty(count, np.int8)
    kind = np.empty(count, np.int64)
    fine = np.empty((count, count), np.float64)
    fine_imbalance = np.empty(count, np.float64)
    fine_directions = np.empty((count, len(bounds)), np.float64)
    for a in range(count):
        i = swaps[a, 0]
        j = swaps[a, 1]
        start[a] = 2 * (a % 2) - 1
        end[a] = 2 * (a % 2) - 1
        kind[a] = 0
        fine_imbalance[a] = start[a] * (imbalance[i] - imbalance[j])
        for k in range(len(bounds)):
            fine_directions[a, k] = start[a] * (directions[i, k] - directions[j, k])
        for b in range(a + 1):
            k = swaps[b, 0]
            m = swaps[b, 1]
            fine[a, b] = fine[b, a] = (
                start[a] * start[b] * (gram[i, k] - gram[i, m] - gram[j, k] + gram[j, m])
            )
    result = walk(
        fine, swap_costs(fine, kind), fine_imbalance, end, fine_directions, gaps, bounds, steps, state
    )
    for a in range(count):
        if end[a] != start[a]:
            sign[swaps[a, 0]] = -1
            sign[swaps[a, 1]] = 1
    return result


@compiled
def walks(
    gram: np.ndarray,
    costs: np.ndarray,
    imbalances: np.ndarray,
    signs: np.ndarray,
    directions: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
    twin_swaps: int | None,
    steps: int,
    states: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Walk from each row of signs, and store its gain, which is infinite if it ended off limits.

    Each walk is over that many swaps of near twins, or with None over every swap.
    """
    for k in range(len(signs)):
        state = states[k : k + 1]
        if twin_swaps is None:
            gain, inside = walk(
                gram, costs, imbalances[k], signs[k], directions, gaps[k], bounds, steps, state
            )
        else:
            swaps = _short_swaps(gram, costs, signs[k], twin_swaps)
            gain, inside = _fine_walk(
                gram, swaps, imbalances[k], signs[k], directions, gaps[k], bounds, steps, state
            )
        gains[k] = gain if inside else np.inf
