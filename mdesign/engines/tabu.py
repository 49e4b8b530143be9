"""Compiled pair-swap tabu search. Only blocks of one kind swap, so counts and links always hold.

Moves are chosen in float32 for speed; the running objective is float64, and steps are bounded.
"""

import numpy as np

from mdesign.engines.compiled import below, compiled, uniform

BARRED = np.float32(1e30)
TENURE = 3
"""A block that has moved rests for up to this many steps."""
WINDOW = 192


@compiled
def swap_costs(gram: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """The part of a swap's cost that depends on both blocks."""
    costs = np.empty(gram.shape, dtype=np.float32)
    for i in range(len(gram)):
        for j in range(len(gram)):
            costs[i, j] = np.float32(-2 * gram[i, j]) if kind[i] == kind[j] else BARRED
    return costs


@compiled
def _within(gaps: np.ndarray, bounds: np.ndarray) -> bool:
    inside = True
    for k in range(len(gaps)):
        inside &= abs(gaps[k]) <= bounds[k]
    return inside


@compiled
def walk(
    gram: np.ndarray,
    costs: np.ndarray,
    field: np.ndarray,
    sign: np.ndarray,
    directions: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
    steps: int,
    state: np.ndarray,
) -> tuple[float, bool]:
    """Leave in `sign` the best point met, one within the limits if any; give its gain and whether it is.

    `field` is half the gradient at the start, and `gaps` the limited sums there; both are used up.
    """
    size = len(sign)
    plus = np.flatnonzero(sign > 0).astype(np.uint32)
    minus = np.flatnonzero(sign < 0).astype(np.uint32)
    best, best_inside = 0.0, _within(gaps, bounds)
    if len(plus) == 0 or len(minus) == 0:
        return best, best_inside
    # Padding lets the scan below run in whole SIMD registers.
    height, width = (len(plus) + 3) // 4 * 4, (len(minus) + 31) // 32 * 32
    table = np.full((height, width), BARRED, dtype=np.float32)
    for a in range(len(plus)):
        for b in range(len(minus)):
            table[a, b] = costs[plus[a], minus[b]]
    leaving = np.full(height, BARRED, dtype=np.float32)
    least = np.empty(width, dtype=np.float32)
    own = np.diag(gram).copy()
    plus_free_at, minus_free_at = np.zeros(len(plus), np.int64), np.zeros(len(minus), np.int64)
    value = 0.0

    for step in range(steps):
        # Resting blocks are barred by arithmetic, since a branch here is hard to predict.
        for a in range(len(plus)):
            leaving[a] = np.float32(own[plus[a]] - field[plus[a]] + BARRED * (plus_free_at[a] > step))
        for b in range(width):
            least[b] = BARRED
        for quad in range(height // 4):
            a = 4 * quad
            p0, p1, p2, p3 = leaving[a], leaving[a + 1], leaving[a + 2], leaving[a + 3]
            for b in range(width):
                x0, x1 = table[a, b] + p0, table[a + 1, b] + p1
                x2, x3 = table[a + 2, b] + p2, table[a + 3, b] + p3
                x0 = x0 if x0 < x1 else x1
                x2 = x2 if x2 < x3 else x3
                x0 = x0 if x0 < x2 else x2
                least[b] = x0 if x0 < least[b] else least[b]
        column, cheapest = -1, 1e29
        for b in range(len(minus)):
            cost = least[b] + (own[minus[b]] + field[minus[b]] + BARRED * (minus_free_at[b] > step))
            column = b if cost < cheapest else column
            cheapest = min(cost, cheapest)
        if column < 0:
            continue
        row = 0
        while row < len(plus) - 1 and table[row, column] + leaving[row] != least[column]:
            row += 1

        i, j = plus[row], minus[column]
        value += 4 * (own[i] + own[j] - 2 * gram[i, j] + field[j] - field[i])
        for k in range(size):
            field[k] += 2 * (gram[j, k] - gram[i, k])
        for k in range(len(gaps)):
            gaps[k] += 2 * (directions[j, k] - directions[i, k])
        plus[row], minus[column] = j, i
        for b in range(len(minus)):
            table[row, b] = costs[j, minus[b]]
        for a in range(len(plus)):
            table[a, column] = costs[i, plus[a]]
        plus_free_at[row] = step + 2 + below(state, TENURE)
        minus_free_at[column] = step + 2 + below(state, TENURE)

        inside = len(gaps) == 0 or _within(gaps, bounds)
        if inside > best_inside or (inside == best_inside and value < best):
            best, best_inside = value, inside
            sign[:] = -1
            for a in range(len(plus)):
                sign[plus[a]] = 1
    return best, best_inside


@compiled
def _deal(sign: np.ndarray, kind_starts: np.ndarray, counts: np.ndarray, state: np.ndarray) -> None:
    """Give `counts[k]` blocks of each kind the sign 1, uniformly at random."""
    for kind in range(len(counts)):
        left, end = counts[kind], kind_starts[kind + 1]
        for block in range(kind_starts[kind], end):
            chosen = uniform(state) * (end - block) < left
            sign[block] = 2 * chosen - 1
            left -= chosen


@compiled
def _signed_sum(matrix: np.ndarray, members: np.ndarray, sign: np.ndarray) -> np.ndarray:
    total = np.zeros(matrix.shape[1])
    for block in members:
        weight = np.float64(sign[block])
        for k in range(len(total)):
            total[k] += weight * matrix[block, k]
    return total


@compiled
def _short_swaps(gram: np.ndarray, costs: np.ndarray, sign: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` disjoint swaps between near twins, as (up block, down block) rows, chosen greedily."""
    plus, minus = np.flatnonzero(sign > 0), np.flatnonzero(sign < 0)
    own = np.diag(gram).astype(np.float32)
    penalty = own[minus]

    def nearest(block: np.integer) -> tuple[int, float]:
        found, least = -1, BARRED / 2
        for b in range(len(minus)):
            distance = costs[block, minus[b]] + penalty[b]
            if distance < least:
                found, least = b, distance
        return found, least + own[block]

    swaps, made = np.empty((count, 2), dtype=np.int64), 0
    for block in plus[np.argsort(np.array([nearest(block)[1] for block in plus]))[:count]]:
        partner = nearest(block)[0]
        if partner >= 0:
            swaps[made, 0], swaps[made, 1], penalty[partner] = block, minus[partner], BARRED
            made += 1
    return swaps[:made]


@compiled
def _fine_walk(
    gram: np.ndarray,
    swaps: np.ndarray,
    field: np.ndarray,
    sign: np.ndarray,
    directions: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
    steps: int,
    state: np.ndarray,
) -> tuple[float, bool]:
    """A walk whose blocks are these swaps. Its moves are short, so far more of them land near zero."""
    count = len(swaps)
    start = (2 * (np.arange(count) % 2) - 1).astype(np.int8)
    fine, fine_field = np.empty((count, count)), np.empty(count)
    fine_directions = np.empty((count, len(bounds)))
    for a in range(count):
        i, j = swaps[a]
        fine_field[a] = start[a] * (field[i] - field[j])
        for k in range(len(bounds)):
            fine_directions[a, k] = start[a] * (directions[i, k] - directions[j, k])
        for b in range(a + 1):
            k, m = swaps[b]
            fine[a, b] = fine[b, a] = (
                start[a] * start[b] * (gram[i, k] - gram[i, m] - gram[j, k] + gram[j, m])
            )
    end, costs = start.copy(), swap_costs(fine, np.zeros(count, dtype=np.int64))
    result = walk(fine, costs, fine_field, end, fine_directions, gaps, bounds, steps, state)
    for a in range(count):
        if end[a] != start[a]:
            sign[swaps[a, 0]], sign[swaps[a, 1]] = -1, 1
    return result


@compiled
def search_whole(
    gram: np.ndarray,
    costs: np.ndarray,
    linear: np.ndarray,
    directions: np.ndarray,
    bounds: np.ndarray,
    kind_starts: np.ndarray,
    counts: np.ndarray,
    seeds: np.ndarray,
    steps: int,
    fine_size: int,
    fine_steps: int,
) -> tuple[np.ndarray, np.ndarray]:
    """From each random start a walk over all blocks, then a fine one: the signs, and their prices.

    A price is infinite if the walk ended off limits.
    """
    signs = np.empty((len(seeds), len(gram)), dtype=np.int8)
    states = seeds.copy()
    for start in range(len(seeds)):
        _deal(signs[start], kind_starts, counts[start], states[start : start + 1])
    everyone = np.arange(len(gram))
    values = np.zeros(len(seeds))
    for stage in range(2 if fine_steps else 1):
        fields = signs.astype(np.float64) @ gram
        for start in range(len(seeds)):
            sign, field, state, value = signs[start], fields[start], states[start : start + 1], 0.0
            for k in range(len(gram)):
                value += sign[k] * (field[k] + linear[k])
                field[k] += linear[k] / 2
            gaps = _signed_sum(directions, everyone, sign)
            if stage == 0:
                gain, inside = walk(gram, costs, field, sign, directions, gaps, bounds, steps, state)
            else:
                swaps = _short_swaps(gram, costs, sign, fine_size)
                gain, inside = _fine_walk(
                    gram, swaps, field, sign, directions, gaps, bounds, fine_steps, state
                )
            values[start] = value + gain if inside else np.inf
    return signs, values


@compiled
def pick_window(kind: np.ndarray, reach: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Distinct positions, in pairs of one kind. `reach` is the running sum of leverage.

    A share is drawn by leverage: rare categories and outliers decide the balance, and a uniform
    draw would miss them.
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
            first = min(np.searchsorted(reach, uniform(state) * reach[-1]), size - 1)
        low, high = np.searchsorted(kind, kind[first]), np.searchsorted(kind, kind[first] + 1)
        second = low + (first - low + 1 + below(state, high - low - 1)) % (high - low)
        for position in (first, second):
            if filled < WINDOW and not taken[position]:
                taken[position], picked[filled] = True, position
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
    """Shorten the members' signed sum of features by walks in random windows; give its squared length."""
    image, gaps = _signed_sum(features, members, sign), _signed_sum(directions, members, sign)
    member_kind, reach = kind[members], np.cumsum(leverage[members])
    for _ in range(windows):
        window = members[pick_window(member_kind, reach, state)]
        local, local_sign = features[window], sign[window]
        gram = local @ local.T
        costs = swap_costs(gram, kind[window])
        walk(gram, costs, local @ image, local_sign, directions[window], gaps.copy(), bounds, steps, state)
        moved = window[local_sign != sign[window]]
        for block in moved:
            sign[block] = -sign[block]
        image += 2 * _signed_sum(features, moved, sign)
        gaps += 2 * _signed_sum(directions, moved, sign)
    return float(image @ image) if _within(gaps, bounds) else np.inf


@compiled
def search_windows(
    features: np.ndarray,
    leverage: np.ndarray,
    kind: np.ndarray,
    directions: np.ndarray,
    bounds: np.ndarray,
    kind_starts: np.ndarray,
    counts: np.ndarray,
    seeds: np.ndarray,
    windows: int,
    steps: int,
) -> tuple[np.ndarray, np.ndarray]:
    """As `search_whole`, with no matrix larger than a window's and no linear term."""
    signs = np.empty((len(seeds), len(features)), dtype=np.int8)
    everyone = np.arange(len(features))
    values = np.empty(len(seeds))
    for start in range(len(seeds)):
        state = seeds[start : start + 1].copy()
        _deal(signs[start], kind_starts, counts[start], state)
        values[start] = refine(
            features, leverage, kind, everyone, signs[start], directions, bounds, windows, steps, state
        )
    return signs, values


@compiled
def _shuffle_within_kinds(sign: np.ndarray, members: np.ndarray, kind: np.ndarray, state: np.ndarray) -> None:
    run_start = 0
    for place in range(len(members)):
        if kind[members[place]] != kind[members[run_start]]:
            run_start = place
        here, other = members[place], members[run_start + below(state, place - run_start + 1)]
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
    """Let each couple of rows trade the units on which they differ: at random if there are no windows, else
    to even out their imbalance.

    Each row keeps its count in every kind, and each unit its number of treatments.
    """
    no_directions, no_bounds = np.zeros((len(features), 0)), np.zeros(0)
    for k in range(len(couples)):
        first, second = signs[couples[k, 0]], signs[couples[k, 1]]
        state = seeds[k : k + 1].copy()
        members = np.flatnonzero(first != second)
        if not windows:
            _shuffle_within_kinds(first, members, kind, state)
        elif len(members):
            refine(features, leverage, kind, members, first, no_directions, no_bounds, windows, steps, state)
        for unit in members:
            second[unit] = -first[unit]
