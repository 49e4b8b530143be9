"""Options for a wave that is too large to list: a greedy start, then moves and swaps while they help."""

import numpy as np

from mdesign.optimizer.engines.compiled import below, compiled, uniform
from mdesign.work import Work, pieces

PASSES = 5
PARTNERS = 64
LACKING_REWARD = 1.0
"""At the start, for a group that the unit has yet to meet, so that few units are forced in the
last entries.
"""


@compiled
def _move(wave_kernel: np.ndarray, imbalance: np.ndarray, label: np.ndarray, unit: int, group: int) -> None:
    if label[unit] >= 0:
        for k in range(len(wave_kernel)):
            imbalance[label[unit], k] -= wave_kernel[unit, k]
    for k in range(len(wave_kernel)):
        imbalance[group, k] += wave_kernel[unit, k]
    label[unit] = group


@compiled
def _descend(
    wave_kernel: np.ndarray, imbalance: np.ndarray, label: np.ndarray, allowed: np.ndarray, state: np.ndarray
) -> None:
    """Improve `label` in place by moving units and swapping pairs, while that lowers the cost.

    A pass costs O(m * PARTNERS), and O(m) more for each move that it makes.
    """
    size = len(wave_kernel)
    for _ in range(PASSES):
        moved = False
        for i in range(size):
            a = label[i]
            least = -1e-5
            target = -1
            partner = -1
            for group in range(len(imbalance)):
                change = imbalance[group, i] - imbalance[a, i] + wave_kernel[i, i]
                if group != a and allowed[i, group] and change < least:
                    least = change
                    target = group
            first = below(state, size)
            for offset in range(min(size, PARTNERS)):
                j = (first + offset) % size
                b = label[j]
                change = (
                    imbalance[b, i]
                    - imbalance[a, i]
                    + imbalance[a, j]
                    - imbalance[b, j]
                    + wave_kernel[i, i]
                    + wave_kernel[j, j]
                    - 2 * wave_kernel[i, j]
                )
                if change < least and a != b and allowed[i, b] and allowed[j, a]:
                    least = change
                    target = b
                    partner = j
            if target >= 0:
                moved = True
                _move(wave_kernel, imbalance, label, i, target)
            if partner >= 0:
                _move(wave_kernel, imbalance, label, partner, a)
        if not moved:
            break


@compiled
def _permit(
    allowed: np.ndarray, lacking: np.ndarray, left: int, usual: np.ndarray, order: np.ndarray
) -> None:
    """Mark in `allowed` the groups to which each unit may go in the next entry.

    A unit that is running out of entries must go where it has yet to be. So must a few that lack a group
    which usually gets next to no units, or the last entry would have to give it them all.
    """
    size, groups = lacking.shape
    for i in range(size):
        is_free = lacking[i].sum() < left
        for group in range(groups):
            allowed[i, group] = is_free or lacking[i, group] > 0
    for group in range(groups):
        owed = lacking[:, group].sum()
        due = -(-owed // left) if 2 * owed > usual[group] * left else 0
        for i in order:
            if due and lacking[i, group] and allowed[i].sum() > 1:
                allowed[i] = False
                due = due - 1
                allowed[i, group] = True


@compiled
def _lists(
    wave_kernel: np.ndarray, imbalances: np.ndarray, entries: int, least: int, seeds: np.ndarray
) -> np.ndarray:
    count, groups, size = imbalances.shape
    options = np.empty((count, entries, size), dtype=np.uint8)
    allowed = np.empty((size, groups), dtype=np.bool_)
    for history in range(count):
        state = seeds[history : history + 1].copy()
        lacking = np.full((size, groups), least)
        turn = np.empty(size)
        usual = np.full(groups, 2 * size)
        for entry in range(entries):
            imbalance = imbalances[history].copy()
            label = np.full(size, -1)
            for i in range(size):
                turn[i] = uniform(state)
            _permit(allowed, lacking, entries - entry, usual, np.argsort(turn))
            for i in range(size):
                turn[i] += allowed[i].sum()  # forced units go first, so that the rest can even the counts
            for i in np.argsort(turn):
                cheapest = np.inf
                target = 0
                for group in range(groups):
                    cost = (
                        imbalance[group, i] - LACKING_REWARD * (lacking[i, group] > 0) + 1e-5 * uniform(state)
                    )
                    if allowed[i, group] and cost < cheapest:
                        cheapest = cost
                        target = group
                _move(wave_kernel, imbalance, label, i, target)
            _descend(wave_kernel, imbalance, label, allowed, state)
            usual[:] = 0
            for i in range(size):
                usual[label[i]] += 1
                options[history, entry, i] = label[i]
                lacking[i, label[i]] = max(lacking[i, label[i]] - 1, 0)
    return options


def searched(
    wave_kernel: np.ndarray, imbalances: np.ndarray, entries: int, least: int, work: Work
) -> np.ndarray:
    """Return each history's options as groups, (histories, entries, units), found by search."""
    seeds = work.seeds(len(imbalances))
    return np.vstack(
        list(
            work.map(
                lambda part: _lists(wave_kernel, imbalances[part], entries, least, seeds[part]),
                pieces(len(imbalances), 50),
            )
        )
    )
