"""The three ways to walk from random starts to cheap partitions, and how each spends a budget."""

from abc import ABC, abstractmethod

import numpy as np

from mdesign.optimizer.engines import budgets, fine, flips, tabu, windows
from mdesign.optimizer.engines.blocks import Blocks
from mdesign.optimizer.engines.price import Price
from mdesign.options.limits import DENSE_UNITS

Start = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Walker(ABC):
    def __init__(self, price: Price, blocks: Blocks) -> None:
        limits = blocks.allowed.limits
        features = blocks.gather(price.factor)
        linear = blocks.gather(price.linear[:, None])[:, 0]
        scale = np.square(features).sum() + np.abs(linear).sum() or 1.0
        self.features = features / np.sqrt(scale)
        self.linear = linear / scale
        self.directions = blocks.gather(
            np.array([limit.direction for limit in limits]).reshape(-1, blocks.allowed.n).T
        )
        self.bounds = np.array([limit.bound for limit in limits])
        self.kind = blocks.kind
        self.size, self.rank = features.shape

    @abstractmethod
    def length(self, work: float) -> int:
        """Return the length of a walk that may take about this much work."""

    @abstractmethod
    def work(self, length: int) -> float: ...

    @abstractmethod
    def walk(self, signs: np.ndarray, states: np.ndarray, length: int) -> np.ndarray:
        """Improve each row in place, and return numbers in the order of the prices, infinite off limits."""

    @property
    def descent(self) -> int:
        """Return about how many steps take a random start to a local optimum."""
        return 4 + min(self.size // 5, int(2 * np.sqrt(self.rank * self.size) / 5))


class BySwaps(Walker):
    """Walks in which each step weighs every swap."""

    def __init__(self, price: Price, blocks: Blocks) -> None:
        super().__init__(price, blocks)
        self.gram = self.features @ self.features.T
        self.costs = tabu.swap_costs(self.gram, self.kind)

    def length(self, work: float) -> int:
        return int(np.clip(work / budgets.step_work(self.size), self.descent, 2 * self.size + 100))

    def work(self, length: int) -> float:
        return length * budgets.step_work(self.size)

    def _start(self, signs: np.ndarray) -> tuple[np.ndarray, Start]:
        """Return the rows' prices, and the arguments that a walk from them needs."""
        float_signs = signs.astype(float)
        imbalances = float_signs @ self.gram
        values = np.einsum("ij,ij->i", float_signs, imbalances + self.linear)
        return values, (
            self.gram,
            self.costs,
            imbalances + self.linear / 2,
            signs,
            self.directions,
            float_signs @ self.directions,
            self.bounds,
        )

    def walk(self, signs: np.ndarray, states: np.ndarray, length: int) -> np.ndarray:
        # Near twins exist only among many units in few dimensions.
        has_twins = (
            self.rank <= budgets.FINE_RANK
            and self.size >= budgets.FINE_UNITS
            and length >= 1.2 * self.descent
        )
        values, start = self._start(signs)
        gains = np.empty(len(signs))
        fine.walks(*start, None, self.descent if has_twins else length, states, gains)
        if has_twins:
            size = min(64, self.size // 3)
            values, start = self._start(signs)
            fine.walks(
                *start, size, int(self.work(length - self.descent) / budgets.step_work(size)), states, gains
            )
        return np.asarray(values + gains)


class ByFlips(Walker):
    def __init__(self, price: Price, blocks: Blocks) -> None:
        super().__init__(price, blocks)
        self.flips = flips.Flips(self.features @ self.features.T, self.linear, self.kind)

    def length(self, work: float) -> int:
        return int(np.clip(work / budgets.flip_work(self.size), 3 * self.descent, 40 * self.size))

    def work(self, length: int) -> float:
        return length * budgets.flip_work(self.size) + self.size**2 / 2

    def walk(self, signs: np.ndarray, states: np.ndarray, length: int) -> np.ndarray:
        self.flips.improve(signs, length, states)
        float_signs = signs.astype(float)
        return np.asarray(np.square(float_signs @ self.features).sum(axis=1) + float_signs @ self.linear)


class ByWindows(Walker):
    """Walks in random windows of blocks, whose number is a walk's length. The price has no linear term."""

    def __init__(self, price: Price, blocks: Blocks) -> None:
        super().__init__(price, blocks)
        self.steps = 40 if self.rank > 30 else 150
        self.leverage = np.square(self.features).sum(axis=1)

    def length(self, work: float) -> int:
        # A random start is off by the root of n in each direction, and a window mends only so much.
        return max(2 + int(np.sqrt(self.rank * self.size) / 120), int(work / self.work(1)))

    def work(self, length: int) -> float:
        return length * (
            self.steps * budgets.step_work(windows.WINDOW) + windows.WINDOW**2 * (12 + self.rank / 3)
        )

    def walk(self, signs: np.ndarray, states: np.ndarray, length: int) -> np.ndarray:
        return windows.search_windows(
            self.features,
            self.leverage,
            self.kind,
            self.directions,
            self.bounds,
            signs,
            states,
            length,
            self.steps,
        )


def walker_for(price: Price, blocks: Blocks, by_flips: bool = True) -> Walker:
    size = len(blocks.kind)
    if size > DENSE_UNITS:
        return ByWindows(price, blocks)
    inner = price.factor.T @ price.factor
    effective_rank = np.trace(inner) ** 2 / (np.square(inner).sum() or 1)
    roomy = by_flips and size >= budgets.FLIP_KIND * (blocks.kind[-1] + 1) and not blocks.allowed.limits
    walker = ByFlips if roomy and effective_rank >= budgets.flip_rank(size) else BySwaps
    return walker(price, blocks)
