"""Clusters as the units, from a table with a row for each person."""

from dataclasses import dataclass, replace

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import CLUSTER_SIZE, Column
from mdesign.tables.meaning.ids import read_ids
from mdesign.tables.meaning.labels import level_key
from mdesign.tables.table import Table


@dataclass(frozen=True, eq=False)
class Clusters:
    ids: list[str]
    """In the order of their first rows."""
    of_row: np.ndarray
    first_rows: np.ndarray

    @classmethod
    def of(cls, table: Table, name: str) -> "Clusters":
        texts, places = read_ids(table, name, repeats_allowed=True), dict[str, int]()
        of_row = np.array([places.setdefault(text, len(places)) for text in texts])
        spellings: dict[str, str] = {}
        for text in places:
            if (other := spellings.setdefault(level_key(text), text)) != text:
                raise InputError(
                    f"{table.place(name, [texts.index(other), texts.index(text)])}: '{other}' and '{text}' "
                    "may be one cluster, which would be split between the arms. Spell them alike, or "
                    "plainly apart."
                )
        return cls(list(places), of_row, np.unique(of_row, return_index=True)[1])

    @property
    def size(self) -> Column:
        return Column(CLUSTER_SIZE, np.bincount(self.of_row).astype(float))

    def strays(self, column: Column) -> list[int]:
        """The rows that differ from the first of their cluster."""
        first = column.take(self.first_rows[self.of_row])
        return np.flatnonzero((column.values != first.values) & ~(column.missing & first.missing)).tolist()

    def shared(self, table: Table, column: Column) -> Column:
        """A column that must be the same for all of a cluster."""
        if rows := self.strays(column):
            raise InputError(
                f"{table.place(column.name, rows)}: the value differs from that of others in the cluster "
                f"'{self.ids[self.of_row[rows[0]]]}'. A cluster has one stratum, and one level of what "
                "describes it as a whole. Correct it, or use another column."
            )
        return column.take(self.first_rows)

    def mean(self, column: Column) -> Column:
        """Of the known values. Sorting fixes the order of the sums, so that of the rows changes nothing."""
        if not self.strays(column):
            return column.take(self.first_rows)
        rows = np.argsort(column.values, kind="stable")[: int((~column.missing).sum())]
        sums, counts = (
            np.bincount(self.of_row[rows], each, len(self.ids)) for each in (column.values[rows], None)
        )
        return replace(column, values=sums / np.where(counts, counts, np.nan))

    def summarised(self, column: Column) -> list[Column]:
        """A mean; a label that each cluster shares; or else the share of each level."""
        if column.levels is None:
            return [self.mean(column)]
        if not self.strays(column):
            return [column.take(self.first_rows)]
        return [self.mean(Column(name, values)) for name, values in column.expanded()]
