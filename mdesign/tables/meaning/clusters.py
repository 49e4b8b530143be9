"""Clusters as the units, from a table with a row for each person."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import CLUSTER_SIZE, Column
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.ids import read_ids
from mdesign.tables.meaning.labels import level_key
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.meaning.repeats import RepeatedRows
from mdesign.tables.table import Table

_AREA = re.compile(
    r"(district|region|province|county|state|country|ward|block|site|cent(er|re)|hospital|school|town|city|"
    r"municipality|commune|distrito|bezirk|kreis|departement)(id|n[or]|code|name)?"
)
_OF_A_PERSON = re.compile(
    r"sex[eo]?|gender|geschlecht|(fe)?male|girl|boy|grade|age(group)?|post|round|wave|visit|time"
)


@dataclass(frozen=True, eq=False)
class Clusters:
    ids: list[str]
    """The clusters' ids, in the order of their first rows."""
    of_row: np.ndarray
    first_rows: np.ndarray

    @classmethod
    def of(cls, table: Table, name: str, word: str = "cluster") -> "Clusters":
        texts = read_ids(table, name, repeats_allowed=True)
        places = dict[str, int]()
        of_row = np.array([places.setdefault(text, len(places)) for text in texts])
        spellings: dict[str, str] = {}
        for text in places:
            if (other := spellings.setdefault(level_key(text), text)) != text:
                raise InputError(
                    f"{table.place(name, [texts.index(other), texts.index(text)])}: '{other}' and '{text}' "
                    f"may be one {word}, which would be split between the arms. Spell them alike, or "
                    "plainly apart."
                )
        return cls(list(places), of_row, np.unique(of_row, return_index=True)[1])

    def question(self, table: Table, name: str, used_columns: set[str]) -> None:
        """Warn if one name may stand for several clusters, or else raise if a person has several rows."""
        rows = RepeatedRows(table, self.of_row.tolist(), used_columns, range(len(table)))
        if area := next((each for each in rows.texts if self._numbered_within(each, rows.texts)), None):
            table.warn(
                "maybe-clusters",
                f"Each '{name}' has rows in more than one '{area}', and is taken to be one cluster. If "
                f"they are numbered within each {area}, use --cluster {quoted(f'{area},{name}')}.",
                [name, area],
            )
        else:
            rows.refuse_repeated_people("")

    def _numbered_within(self, name: str, texts: dict[str, list[str]]) -> bool:
        """Say whether this column cuts most clusters into parts that look like clusters themselves."""
        parts = list(zip(self.of_row.tolist(), texts[name], strict=True))
        count = len(set(parts))
        plain = squeezed(name)
        if not 1.5 * len(self.ids) <= count <= len(parts) / 2 or _OF_A_PERSON.fullmatch(plain):
            return False
        if len(set(texts[name])) > count / 2:
            return False  # its levels lie within the clusters, as households do
        blocks = [part for part, _ in groupby(parts)]
        by_area = len(blocks) == count and len(list(groupby(area for _, area in blocks))) == len(
            set(texts[name])
        )
        describes_parts = any(
            len(set(zip(parts, other, strict=True))) == count
            and len(set(other)) > max(len(self.ids), 0.8 * count)
            for other in texts.values()
        )
        return by_area or describes_parts or _AREA.fullmatch(plain) is not None

    @property
    def size(self) -> Column:
        return Column(CLUSTER_SIZE, np.bincount(self.of_row).astype(float))

    def strays(self, column: Column) -> list[int]:
        """Return the rows that differ from the first of their cluster."""
        first = column.take(self.first_rows[self.of_row])
        return np.flatnonzero((column.values != first.values) & ~(column.missing & first.missing)).tolist()

    def shared(self, table: Table, column: Column) -> Column:
        """Return each cluster's one value of the column. Raise if a cluster's rows differ."""
        if rows := self.strays(column):
            raise InputError(
                f"{table.place(column.name, rows)}: the value differs from that of others in the cluster "
                f"'{self.ids[self.of_row[rows[0]]]}'. A cluster has one stratum, and one level of what "
                "describes it as a whole. Correct it, or use another column."
            )
        return column.take(self.first_rows)

    def mean(self, column: Column) -> Column:
        """Return each cluster's mean of the known values.

        Sorting fixes the order of the sums, so the order of the rows changes nothing.
        """
        if not self.strays(column):
            return column.take(self.first_rows)
        rows = np.argsort(column.values, kind="stable")[: int((~column.missing).sum())]
        sums, counts = (
            np.bincount(self.of_row[rows], each, len(self.ids)) for each in (column.values[rows], None)
        )
        return replace(column, values=sums / np.where(counts, counts, np.nan))

    def summarised(self, column: Column) -> list[Column]:
        """Return the clusters' means; or the label that each one shares; or else each level's shares."""
        if column.levels is None:
            return [self.mean(column)]
        if not self.strays(column):
            return [column.take(self.first_rows)]
        return [self.mean(Column(name, values)) for name, values in column.expanded()]
