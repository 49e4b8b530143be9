"""Optimal non-bipartite matching, by rustworkx's blossom algorithm."""

import numpy as np

from mdesign.errors import InputError

MAX_MATCHED = 1_000


def matched_pairs(scores: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """A pair number for each unit, with the least total distance within each stratum.

    The units that odd strata leave over are matched among themselves; with odd n one stays alone.
    """
    sizes = np.bincount(stratum)
    if (largest := max(sizes.max(), (sizes % 2).sum())) > MAX_MATCHED:
        raise InputError(
            f"Optimal matching serves up to {MAX_MATCHED:,} units in a stratum, and here it would take "
            f"{largest:,}. Add --strata, or use --method minimax."
        )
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
