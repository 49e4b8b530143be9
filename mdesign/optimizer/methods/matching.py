"""Optimal non-bipartite matching, and a heuristic for larger sets.

Pairs come from Edmonds's blossom algorithm, which rustworkx implements after Galil (1986).
"""

import numpy as np

from mdesign.errors import InputError

MAX_MATCHED = 1_000


def _check_size(largest: int) -> None:
    if largest > MAX_MATCHED:
        raise InputError(
            f"Matching serves up to {MAX_MATCHED:,} units in a stratum, and here it would take {largest:,}. "
            "Add --strata, or use --method minimax."
        )


def matched_pairs(scores: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """Return a pair number for each unit, with the least total distance within each stratum.

    The units that odd strata leave over are matched among themselves; with odd n one stays alone.
    """
    sizes = np.bincount(stratum)
    _check_size(max(sizes.max(), (sizes % 2).sum()))
    label = np.arange(len(scores))
    matched = np.zeros(len(scores), dtype=bool)

    def match(members: np.ndarray) -> None:
        for first, second in _match(scores[members]):
            label[members[second]] = members[first]
            matched[members[[first, second]]] = True

    for members in np.split(np.argsort(stratum, kind="stable"), np.cumsum(sizes)[:-1]):
        match(members)
    match(np.flatnonzero(~matched))
    return np.unique(label, return_inverse=True)[1]


def _match(points: np.ndarray) -> list[tuple[int, int]]:
    """Return the pairs with the least total distance."""
    import rustworkx

    if len(points) < 2:
        return []
    distances = np.concatenate(
        [np.sqrt(np.square(points[k + 1 :] - point).sum(axis=1)) for k, point in enumerate(points)]
    )
    # The algorithm maximizes integer weights.
    weights = np.rint((2 - distances / (distances.max() or 1)) * 2**36).astype(np.int64)
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(len(points)))
    first, second = np.triu_indices(len(points), 1)
    graph.add_edges_from(list(zip(first.tolist(), second.tolist(), weights.tolist(), strict=True)))
    found = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return sorted((min(pair), max(pair)) for pair in found)


def matched_sets(scores: np.ndarray, stratum: np.ndarray, size: int) -> np.ndarray:
    """Return a set number for each unit. A stratum's leftovers make one short set."""
    _check_size(np.bincount(stratum).max())
    label = np.empty(len(scores), dtype=np.int64)
    for number in range(stratum.max() + 1):
        members = np.flatnonzero(stratum == number)
        label[members] = members[_swapped(scores[members], _greedy(scores[members], size))]
    return np.unique(label, return_inverse=True)[1]


def _greedy(points: np.ndarray, size: int) -> np.ndarray:
    """Return a set label for each point: the outermost takes its nearest neighbours, and so on inward."""
    label = np.empty(len(points), dtype=np.int64)
    left = np.arange(len(points))
    while len(left):
        outermost = left[np.square(points[left] - points[left].mean(axis=0)).sum(axis=1).argmax()]
        left = left[np.argsort(np.square(points[left] - points[outermost]).sum(axis=1), kind="stable")]
        label[left[:size]] = label.size - len(left)
        left = left[size:]
    return label


def _swapped(points: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Swap units between sets while that lowers the sum of squares within them, and return the labels."""
    squares = np.square(points).sum(axis=1)
    apart = squares[:, None] + squares - 2 * points @ points.T
    while True:
        together = label[:, None] == label
        sizes = together.sum(axis=1, keepdims=True)
        products = together @ points @ points.T  # of the sum over i's set, with point j
        one_side = (2 * (products - np.diag(products)[:, None]) + apart) / sizes
        gains = np.where(together, 0, one_side + one_side.T)
        touched: set[int] = set()
        for first in np.argsort(-gains.max(axis=1), kind="stable"):
            second = gains[first].argmax()
            if gains[first, second] > 1e-9 and not touched & {label[first], label[second]}:
                touched |= {label[first], label[second]}
                label[[first, second]] = label[[second, first]]
        if not touched:
            return label
