"""One outcome, as it was measured."""

from dataclasses import dataclass

import numpy as np

from mdesign.model.units import Column


@dataclass(frozen=True, eq=False)
class Measured:
    """The rows that have a value: each row's unit, the value, and its baseline columns."""

    name: str
    unit_of_measure: str | None
    unit: np.ndarray
    values: np.ndarray
    baseline: list[Column]
    dropped_ids: tuple[str, ...]
    dropped_rows: int

    def unit_means(self, column: np.ndarray, n: int) -> np.ndarray:
        """0 for a unit with no row. Sorting fixes the order of the sums, so that of a file's rows changes
        nothing.
        """
        order = np.argsort(column, kind="stable")
        return np.bincount(self.unit[order], column[order], n) / np.maximum(
            np.bincount(self.unit, minlength=n), 1
        )
