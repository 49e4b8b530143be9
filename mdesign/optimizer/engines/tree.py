"""A compiled k-d tree (Bentley 1975) that finds the closest pairs between two sets of points.

The tree is implicit: node k has children 2k and 2k + 1, and leaf j holds LEAF points from j * LEAF on.
"""

import numpy as np

from mdesign.optimizer.engines.compiled import compiled

LEAF = 32


@compiled
def _select(points: np.ndarray, order: np.ndarray, axis: int, low: int, high: int, nth: int) -> None:
    """Move the rows low..high so that those before `nth` are no greater on the axis, as in Hoare (1961)."""
    while low < high:
        pivot = points[(low + high) // 2, axis]
        i = low
        j = high
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                for k in range(points.shape[1]):
                    points[i, k], points[j, k] = points[j, k], points[i, k]
                i += 1
                j -= 1
        if nth <= j:
            high = j
        elif nth >= i:
            low = i
        else:
            return


@compiled
def _leaf_slots(count: int) -> int:
    slots = 1
    while slots * LEAF < count:
        slots *= 2
    return slots


@compiled
def arrange(points: np.ndarray, finest: int) -> np.ndarray:
    """Sort the rows in place into tree order, down to runs of `finest`, and return where each came from."""
    count = len(points)
    order = np.arange(len(points))
    span = _leaf_slots(count) * LEAF
    while span > finest:
        for low in range(0, count - span // 2, span):
            high = min(low + span, count)
            widest = -1.0
            axis = 0
            for k in range(points.shape[1]):
                total = squares = seen = 0.0
                for i in range(low, high, 1 + (high - low) // 24):
                    total += points[i, k]
                    squares += points[i, k] ** 2
                    seen += 1
                if squares - total * total / seen > widest:
                    widest = squares - total * total / seen
                    axis = k
            _select(points, order, axis, low, high - 1, low + span // 2)
        span //= 2
    return order


@compiled
def build(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the leaves, (leaves, d, LEAF), and each node's box, (nodes, 2, d), for arranged points."""
    count, d = points.shape
    slots = _leaf_slots(count)
    leaves = np.full(((count + LEAF - 1) // LEAF, d, LEAF), np.inf)
    boxes = np.empty((2 * slots, 2, d))
    boxes[:, 0] = np.inf
    boxes[:, 1] = -np.inf
    for i in range(count):
        node = slots + i // LEAF
        for k in range(d):
            leaves[i // LEAF, k, i % LEAF] = points[i, k]
            boxes[node, 0, k] = min(boxes[node, 0, k], points[i, k])
            boxes[node, 1, k] = max(boxes[node, 1, k], points[i, k])
    for node in range(slots - 1, 0, -1):
        for k in range(d):
            boxes[node, 0, k] = min(boxes[2 * node, 0, k], boxes[2 * node + 1, 0, k])
            boxes[node, 1, k] = max(boxes[2 * node, 1, k], boxes[2 * node + 1, 1, k])
    return leaves, boxes


@compiled
def _replace_worst(values: np.ndarray, codes: np.ndarray, value: float, code: int) -> None:
    """Put a pair at the top of the max-heap and sift it down."""
    parent = 0
    while 2 * parent + 1 < len(values):
        child = 2 * parent + 1
        if child + 1 < len(values) and values[child + 1] > values[child]:
            child += 1
        if values[child] <= value:
            break
        values[parent] = values[child]
        codes[parent] = codes[child]
        parent = child
    values[parent] = value
    codes[parent] = code


@compiled
def join(
    leaves: np.ndarray,
    boxes: np.ndarray,
    tree_codes: np.ndarray,
    tree_sums: np.ndarray,
    queries: np.ndarray,
    offsets: np.ndarray,
    query_codes: np.ndarray,
    query_sums: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    values: np.ndarray,
    codes: np.ndarray,
    noise: float,
) -> None:
    """Keep in the max-heap (values, codes) the pairs of least offset + squared distance.

    A pair counts only if its sums add up to within low..high, and it beats the heap's worst by more
    than rounding, so that a sea of ties is pruned like anything else.
    """
    slots = len(boxes) // 2
    d = queries.shape[1]
    distances = np.empty(LEAF)
    for q in range(len(queries)):
        node = 1
        while node:
            bar = values[0] - 1e-9 * abs(values[0]) - noise
            floor = offsets[q]
            for k in range(d):
                under = boxes[node, 0, k] - queries[q, k]
                over = queries[q, k] - boxes[node, 1, k]
                gap = under if under > over else over
                gap = gap if gap > 0 else 0.0
                floor += gap * gap
            if floor < bar and node < slots:
                node *= 2
                continue
            if floor < bar:
                leaf = node - slots
                for i in range(LEAF):
                    distances[i] = offsets[q]
                for k in range(d):
                    target = queries[q, k]
                    for i in range(LEAF):
                        distances[i] += (leaves[leaf, k, i] - target) ** 2
                for i in range(LEAF):
                    if distances[i] < bar:
                        point = leaf * LEAF + i
                        keep = True
                        for k in range(len(low)):
                            keep &= low[k] <= tree_sums[point, k] + query_sums[q, k] <= high[k]
                        if keep:
                            _replace_worst(values, codes, distances[i], tree_codes[point] | query_codes[q])
                            bar = values[0] - 1e-9 * abs(values[0]) - noise
            while node & 1:
                node >>= 1
            node += node > 0


@compiled
def subsets(width: int, size: int, count: int) -> np.ndarray:
    """Return the `count` bit masks of `size` ones among `width` places, by Gosper's rule."""
    masks = np.empty(count, dtype=np.int64)
    mask = (1 << size) - 1
    for k in range(count):
        masks[k] = mask
        if mask:
            lowest = mask & -mask
            raised = mask + lowest
            mask = raised | ((mask ^ raised) >> 2) // lowest
    return masks
