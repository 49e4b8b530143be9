"""The groups of the units so far, in every history, and the counts that the next draw needs."""

import numpy as np


class Past:
    """Histories that grow by one unit at a time. Each count is (groups, histories)."""

    def __init__(self, drawn: np.ndarray, strata: np.ndarray, groups: int) -> None:
        """`drawn` is (units, histories). `strata` numbers the stratum of those units, and of all to come."""
        self.groups = groups
        self.size = len(drawn)
        self._strata = strata
        self._drawn = np.empty((len(strata), drawn.shape[1]), dtype=np.uint8)
        self._drawn[: self.size] = drawn
        self._by_stratum: dict[int, np.ndarray] = {}
        self.totals = self._counted(drawn)

    @classmethod
    def empty(cls, strata: np.ndarray, groups: int, histories: int) -> "Past":
        return cls(np.zeros((0, histories), dtype=np.uint8), strata, groups)

    @property
    def drawn(self) -> np.ndarray:
        return self._drawn[: self.size]

    @property
    def in_stratum(self) -> np.ndarray:
        """Return the counts in the next unit's stratum."""
        stratum = int(self._strata[self.size])
        if stratum not in self._by_stratum:
            self._by_stratum[stratum] = self._counted(self.drawn[self._strata[: self.size] == stratum])
        return self._by_stratum[stratum]

    def add(self, groups: np.ndarray) -> None:
        """Take in the next unit's group in each history."""
        joins = groups == np.arange(self.groups)[:, None]
        self.totals += joins
        if (counts := self._by_stratum.get(int(self._strata[self.size]))) is not None:
            counts += joins
        self._drawn[self.size] = groups
        self.size += 1

    def _counted(self, drawn: np.ndarray) -> np.ndarray:
        return np.array([(drawn == group).sum(axis=0, dtype=np.int32) for group in range(self.groups)])
