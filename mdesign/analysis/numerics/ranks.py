"""Ranks, with ties sharing theirs."""

import numpy as np


def midranks(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Return centred ranks. Values within the tolerance of a neighbour share their rank."""
    order = np.argsort(values)
    group = np.concatenate([[0], np.cumsum(np.diff(values[order]) > tolerance)])
    ranks = np.empty(len(values))
    ranks[order] = (np.bincount(group, np.arange(len(values))) / np.bincount(group))[group]
    return ranks - (len(values) - 1) / 2


def placements(codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return for each row the weighted share of rows with a lower label, plus half of those with the same."""
    shares = np.bincount(codes.astype(int), weights) / weights.sum()
    return np.asarray((np.cumsum(shares) - shares / 2)[codes.astype(int)])


def win_chance(codes: np.ndarray, is_first: np.ndarray, weights: np.ndarray) -> float:
    return float(np.average(placements(codes, weights * ~is_first), weights=weights * is_first))
