"""The closest integer vectors to a point, exactly.

The basis is reduced as in Lenstra, Lenstra and Lovász (1982), and then searched by the enumeration of Schnorr
and Euchner (1994).
"""

import heapq
import math

import numpy as np

MAX_NODES = 30_000
"""This takes a tenth of a second. A search that needs more gives up, and proves nothing."""


def _reduced(basis: np.ndarray) -> np.ndarray:
    """Return a unimodular U that makes the columns of basis @ U short. Any such U keeps the search exact."""
    d = basis.shape[1]
    change = np.eye(d)
    triangle = np.array(np.linalg.qr(basis, mode="r"))
    k = 1
    for _ in range(200 * d * d):
        if k >= d:
            break
        for j in range(k - 1, -1, -1):
            if times := round(triangle[j, k] / triangle[j, j]):
                triangle[:, k] -= times * triangle[:, j]
                change[:, k] -= times * change[:, j]
        if triangle[k - 1, k] ** 2 + triangle[k, k] ** 2 >= 0.9 * triangle[k - 1, k - 1] ** 2:
            k += 1
            continue
        for matrix in (triangle, change):
            matrix[:, [k - 1, k]] = matrix[:, [k, k - 1]]
        upper, lower = triangle[k - 1 : k + 1, k - 1]
        rotation = np.array([[upper, lower], [-lower, upper]]) / math.hypot(upper, lower)
        triangle[k - 1 : k + 1] = rotation @ triangle[k - 1 : k + 1]
        k = max(k - 1, 1)
    return change


def closest(basis: np.ndarray, target: np.ndarray, count: int) -> np.ndarray | None:
    """Return the `count` integer vectors u with the least |basis @ (u - target)|, nearest first.

    Return None if the search needs MAX_NODES nodes or more.
    """
    change = _reduced(basis)
    origin = np.round(target)
    triangle = np.array(np.linalg.qr(basis @ change, mode="r"))
    aim = np.linalg.solve(change, target - origin).tolist()
    squares = np.square(np.diag(triangle)).tolist()
    slopes = (triangle / np.diag(triangle)[:, None]).tolist()
    d = len(aim)
    nodes = 0
    point: list[int] = [0] * d
    best: list[tuple[float, list[int]]] = []

    def descend(level: int, spent: float) -> None:
        nonlocal nodes
        centre = aim[level] - sum(slopes[level][j] * (point[j] - aim[j]) for j in range(level + 1, d))
        value = round(centre)
        step = 1 if centre >= value else -1
        while nodes < MAX_NODES:
            nodes += 1
            cost = spent + squares[level] * (value - centre) ** 2
            if len(best) == count and cost >= -best[0][0]:
                return
            point[level] = value
            if level:
                descend(level - 1, cost)
            else:
                (heapq.heappush if len(best) < count else heapq.heapreplace)(best, (-cost, point[:]))
            value, step = value + step, -step - (1 if step > 0 else -1)  # outward, on both sides in turn

    descend(d - 1, 0.0)
    if nodes >= MAX_NODES:
        return None
    return origin + np.array([each for _, each in sorted(best, reverse=True)]) @ change.T
