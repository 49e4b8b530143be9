"""The partitions that a design may use: what the two-arm rows and the rows of equal groups have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdesign.model.distribution import Distribution

COUNT_CEILING = 10**30


@dataclass(frozen=True)
class Link:
    """Two units that share an arm (sign 1) or never do (sign -1)."""

    first: int
    second: int
    sign: int


@dataclass(frozen=True, eq=False)
class Limit:
    """A bound, which allows for rounding, on a centred direction: on |W @ direction| for two-arm rows, and
    on the gap between any two arms' means for groups.
    """

    direction: np.ndarray
    bound: float


class Space(ABC):
    stratum: np.ndarray
    links: tuple[Link, ...]
    limits: tuple[Limit, ...]
    described: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.stratum)

    @property
    def constrained(self) -> bool:
        return bool(self.links or self.limits)

    @cached_property
    def stratum_sizes(self) -> np.ndarray:
        return np.bincount(self.stratum)

    @property
    def parts(self) -> int:
        """The contrasts that one partition has."""
        return 1

    @property
    @abstractmethod
    def mirrored(self) -> bool:
        """Whether dealing the arms to a partition's parts gives each unit its probability, whatever the
        weights.
        """

    @property
    @abstractmethod
    def spread(self) -> float:
        """Under complete randomization, the moment of `project` is F'F times this over n - 1."""

    @property
    @abstractmethod
    def shares(self) -> np.ndarray:
        """Each unit's probability of each arm."""

    @abstractmethod
    def project(self, rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        """(rows * parts, k): each contrast of each row, applied to (n, k) centred columns."""

    @abstractmethod
    def canonical(self, rows: np.ndarray) -> np.ndarray:
        """Each partition once."""

    @abstractmethod
    def admits(self, rows: np.ndarray) -> np.ndarray:
        """For each row, whether it keeps every rule."""

    @abstractmethod
    def holds(self, distribution: Distribution) -> np.ndarray:
        """The same for each assignment of a finished design."""

    @abstractmethod
    def count_unconstrained(self) -> int:
        """The number of partitions that arm sizes and strata allow, up to COUNT_CEILING."""

    @abstractmethod
    def dealt(self, rows: np.ndarray, tickets: np.ndarray | None = None) -> Distribution:
        """The design that picks a row by its tickets, and then deals it the arms."""
