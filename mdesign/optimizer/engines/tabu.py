"""Compiled tabu search (Glover 1989) by swaps of two blocks.

Only blocks of one kind swap, so counts and links always hold. Moves are chosen in float32 for speed; the
running objective is float64, and steps are bounded.
"""

import numpy as np

from mdesign.optimizer.engines.compiled import below, compiled

BARRED = np.float32(1e30)
TENURE = 3
"""A block that has moved rests for up to this many steps."""


@compiled
def swap_costs(gram: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Return, for each two blocks, the part of their swap's cost that depends on both."""
    costs = np.empty(gram.shape, dtype=np.float32)
    for i in range(len(gram)):
        for j in range(len(gram)):
            costs[i, j] = np.float32(-2 * gram[i, j]) if kind[i] == kind[j] else BARRED
    return costs


@compiled
def within(gaps: np.ndarray, bounds: np.ndarray) -> bool:
    inside = True
    for k in range(len(gaps)):
        inside &= abs(gaps[k]) <= bounds[k]
    return inside


@compiled
def walk(
    gram: np.ndarray,
    costs: np.ndarray,
    imbalance: np.ndarray,
    sign: np.ndarray,
    directions: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
    steps: int,
    state: np.ndarray,
) -> tuple[float, bool]:
    """Leave in `sign` the best point met, which is within the limits if any point was.

    Return its gain, which is the change in price, and whether it is within the limits. `imbalance` is half
    the gradient at the start, and `gaps` holds the limited sums there; both are overwritten.
    """
    # Plain loops stand for NumPy's functions throughout, since each of those takes long to compile.
    size = len(sign)
    ups = 0
    for k in range(size):
        ups += sign[k] > 0
    plus = np.empty(ups, np.uint32)
    minus = np.empty(size - ups, np.uint32)
    diagonal = np.empty(size, np.float64)
    ups = 0
    for k in range(size):
        diagonal[k] = gram[k, k]
        if sign[k] > 0:
            plus[ups] = k
            ups += 1
        else:
            minus[k - ups] = k
    best = 0.0
    best_inside = within(gaps, bounds)
    if len(plus) == 0 or len(minus) == 0:
        return best, best_inside
    # Padding lets the scan below run in whole SIMD registers.
    height = (len(plus) + 3) // 4 * 4
    width = (len(minus) + 31) // 32 * 32
    table = np.empty((height, width), np.float32)
    leaving = np.empty(height, np.float32)
    least = np.empty(width, np.float32)
    plus_free_at = np.empty(height, np.int64)
    minus_free_at = np.empty(width, np.int64)
    for a in range(height):
        leaving[a] = BARRED
        plus_free_at[a] = 0
        for b in range(width):
            table[a, b] = costs[plus[a], minus[b]] if a < len(plus) and b < len(minus) else BARRED
            minus_free_at[b] = 0
    value = 0.0

    for step in range(steps):
        # Resting blocks are barred by arithmetic, since a branch here is hard to predict.
        for a in range(len(plus)):
            leaving[a] = np.float32(
                diagonal[plus[a]] - imbalance[plus[a]] + BARRED * (plus_free_at[a] > step)
            )
        for b in range(width):
            least[b] = BARRED
        for quad in range(height // 4):
            a = 4 * quad
            p0 = leaving[a]
            p1 = leaving[a + 1]
            p2 = leaving[a + 2]
            p3 = leaving[a + 3]
            for b in range(width):
                x0 = table[a, b] + p0
                x1 = table[a + 1, b] + p1
                x2 = table[a + 2, b] + p2
                x3 = table[a + 3, b] + p3
                x0 = x0 if x0 < x1 else x1
                x2 = x2 if x2 < x3 else x3
                x0 = x0 if x0 < x2 else x2
                least[b] = x0 if x0 < least[b] else least[b]
        column = -1
        cheapest = 1e29
        for b in range(len(minus)):
            cost = least[b] + (diagonal[minus[b]] + imbalance[minus[b]] + BARRED * (minus_free_at[b] > step))
            column = b if cost < cheapest else column
            cheapest = min(cost, cheapest)
        if column < 0:
            continue
        row = 0
        while row < len(plus) - 1 and table[row, column] + leaving[row] != least[column]:
            row += 1

        i = plus[row]
        j = minus[column]
        value += 4 * (diagonal[i] + diagonal[j] - 2 * gram[i, j] + imbalance[j] - imbalance[i])
        for k in range(size):
            imbalance[k] += 2 * (gram[j, k] - gram[i, k])
        for k in range(len(gaps)):
            gaps[k] += 2 * (directions[j, k] - directions[i, k])
        plus[row] = j
        minus[column] = i
        for b in range(len(minus)):
            table[row, b] = costs[j, minus[b]]
        for a in range(len(plus)):
            table[a, column] = costs[i, plus[a]]
        plus_free_at[row] = step + 2 + below(state, TENURE)
        minus_free_at[column] = step + 2 + below(state, TENURE)

        inside = len(gaps) == 0 or within(gaps, bounds)
        if inside > best_inside or (inside == best_inside and value < best):
            best = value
            best_inside = inside
            for k in range(size):
                sign[k] = -1
            for a in range(len(plus)):
                sign[plus[a]] = 1
    return best, best_inside
