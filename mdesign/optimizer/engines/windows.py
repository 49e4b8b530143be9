"""Walks among more blocks than a matrix can hold, a random window of them at a time."""

import numpy as np

from mdesign.optimizer.engines.compiled import below, compiled, uniform
from mdesign.optimizer.engines.tabu import swap_costs, walk, within

WINDOW = 192


@compiled
def _signed_sum(matrix: np.ndarray, members: np.ndarray, sign: np.ndarray) -> np.ndarray:
    total = np.zeros(matrix.shape[1])
    for block in members:
        weight = np.float64(sign[block])
        for k in range(len(total)):
            total[k] += weight * matrix[block, k]
    return total


@compiled
def pick_window(kind: np.ndarray, running_leverage: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Return a random window of distinct positions, drawn in pairs of one kind.

    `running_leverage` is the cumulative sum of leverage. A share is drawn by leverage: rare categories and
    outliers decide the balance, and a uniform draw would miss them.
    """
    size = len(kind)
    if size <= WINDOW:
        return np.arange(size)
    picked = np.empty(WINDOW, dtype=np.int64)
    taken = np.zeros(size, dtype=np.bool_)
    filled = 0
    for attempt in range(4 * WINDOW):
        first = below(state, size)
        if attempt % 3 == 0:
            first = min(np.searchsorted(running_leverage, uniform(state) * running_leverage[-1]), size - 1)
        low = np.searchsorted(kind, kind[first])
        high = np.searchsorted(kind, kind[first] + 1)
        second = low + (first - low + 1 + below(state, high - low - 1)) % (high - low)
        for position in (first, second):
            if filled < WINDOW and not taken[position]:
                taken[position] = True
                picked[filled] = position
                filled += 1
        if filled == WINDOW:
            break
    return picked[:filled]


@compiled
def refine(
    features: np.ndarray,
    leverage: np.ndarray,
    kind: np.ndarray,
    members: np.ndarray,
    sign: np.ndarray,
    directions: np.ndarray,
    bounds: np.ndarray,
    windows: int,
    steps: int,
    state: np.ndarray,
) -> float:
    """Shorten the members' signed sum of features by walks in random windows.

    Return its squared length, which is infinite if it ended off limits.
    """
    image = _signed_sum(features, members, sign)
    gaps = _signed_sum(directions, members, sign)
    member_kind = kind[members]
    running_leverage = np.cumsum(leverage[members])
    for _ in range(windows):
        window = members[pick_window(member_kind, running_leverage, state)]
        local = features[window]
        local_sign = sign[window]
        gram = local @ local.T
        costs = swap_costs(gram, kind[window])
        walk(gram, costs, local @ image, local_sign, directions[window], gaps.copy(), bounds, steps, state)
        moved = window[local_sign != sign[window]]
        for block in moved:
            sign[block] = -sign[block]
        image += 2 * _signed_sum(features, moved, sign)
        gaps += 2 * _signed_sum(directions, moved, sign)
    return float(image @ image) if within(gaps, bounds) else np.inf


@compiled
def search_windows(
    features: np.ndarray,
    leverage: np.ndarray,
    kind: np.ndarray,
    directions: np.ndarray,
    bounds: np.ndarray,
    signs: np.ndarray,
    states: np.ndarray,
    windows: int,
    steps: int,
) -> np.ndarray:
    """Refine each row of signs, and return its price, which is infinite if it ended off limits."""
    everyone = np.arange(len(features))
    values = np.empty(len(signs))
    for k in range(len(signs)):
        state = states[k : k + 1]
        values[k] = refine(
            features, leverage, kind, everyone, signs[k], directions, bounds, windows, steps, state
        )
    return values


@compiled
def _shuffle_within_kinds(sign: np.ndarray, members: np.ndarray, kind: np.ndarray, state: np.ndarray) -> None:
    run_start = 0
    for place in range(len(members)):
        if kind[members[place]] != kind[members[run_start]]:
            run_start = place
        here = members[place]
        other = members[run_start + below(state, place - run_start + 1)]
        sign[here], sign[other] = sign[other], sign[here]


@compiled
def trade(
    features: np.ndarray,
    leverage: np.ndarray,
    kind: np.ndarray,
    signs: np.ndarray,
    couples: np.ndarray,
    seeds: np.ndarray,
    windows: int,
    steps: int,
) -> None:
    """Let each couple of rows trade the units on which they differ.

    They trade at random if there are no windows, and otherwise to even out their imbalance. Each row keeps
    its count in every kind, and each unit its number of treatments.
    """
    no_directions = np.zeros((len(features), 0))
    no_bounds = np.zeros(0)
    for k in range(len(couples)):
        first = signs[couples[k, 0]]
        second = signs[couples[k, 1]]
        state = seeds[k : k + 1].copy()
        members = np.flatnonzero(first != second)
        if not windows:
            _shuffle_within_kinds(first, members, kind, state)
        elif len(members):
            refine(features, leverage, kind, members, first, no_directions, no_bounds, windows, steps, state)
        for unit in members:
            second[unit] = -first[unit]
