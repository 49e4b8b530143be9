"""The units of a trial and what is known of them before it starts."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mdesign.errors import InputError, listing, suggestion
from mdesign.options.limits import MAX_CATEGORIES

MISSING_LEVEL = "(missing)"
CLUSTER_SIZE = "cluster size"
"""The covariate that --cluster adds."""
DATE, HOURS = "days", "hours"
"""The units of a column of dates, which count from 1970, and of one of durations."""
FRACTION = "fraction (100% is 1)"
"""The unit of a workbook's percentages."""
Value = str | float | None
"""One unit's label or number. A missing number is None."""


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers (NaN where missing), or for a categorical column positions in `levels`."""

    name: str
    values: np.ndarray
    levels: tuple[str, ...] | None = None
    unit: str | None = None
    explains: float | None = None
    """Where it is a score from earlier data: the share of their outcome that it predicted."""

    @classmethod
    def of_labels(cls, name: str, labels: Sequence[str]) -> "Column":
        levels = _in_order(labels)
        place = {level: k for k, level in enumerate(levels)}
        return cls(name, np.array([place[label] for label in labels], dtype=int), levels)

    @property
    def missing(self) -> np.ndarray:
        if self.levels is None:
            return np.isnan(self.values)
        return self.values == (self.levels.index(MISSING_LEVEL) if MISSING_LEVEL in self.levels else -1)

    @property
    def is_zero_or_one(self) -> bool:
        """Say whether every known value is 0 or 1."""
        return bool(np.isin(self.values[~self.missing], (0, 1)).all())

    def commonest_levels(self, most: int) -> dict[str, int]:
        """Return the rows at each of the commonest levels that have any, in the order of the levels."""
        assert self.levels
        counts = np.bincount(self.values, minlength=len(self.levels))
        common = np.sort(np.argsort(-counts, kind="stable")[:most])
        return {self.levels[k]: int(counts[k]) for k in common if counts[k]}

    def take(self, order: np.ndarray) -> "Column":
        return replace(self, values=self.values[order])

    def blank(self, count: int) -> "Column":
        """Return a column of this kind with so many values, all of them missing."""
        if self.levels is None:
            return replace(self, values=np.full(count, np.nan))
        levels = tuple(dict.fromkeys([*self.levels, MISSING_LEVEL]))
        return replace(self, values=np.full(count, levels.index(MISSING_LEVEL)), levels=levels)

    def value_at(self, row: int) -> Value:
        """Return the label or the number, as a record stores it."""
        value = self.values[row].item()
        return self.levels[value] if self.levels else None if math.isnan(value) else value

    def expanded(self) -> list[tuple[str, np.ndarray]]:
        """Return named numeric columns: one for each level, or the numbers with gaps filled and flagged."""
        if self.levels is not None:
            return [(f"{self.name}={level}", 1.0 * (self.values == k)) for k, level in enumerate(self.levels)]
        missing = np.isnan(self.values)
        if not missing.any():
            return [(self.name, self.values)]
        filled = np.where(missing, 0.0 if missing.all() else self.values[~missing].mean(), self.values)
        return [(self.name, filled), (f"{self.name} (missing)", 1.0 * missing)]

    def expanded_without_flag(self) -> list[tuple[str, np.ndarray]]:
        """Return what `expanded` does, less the column that flags a number's gaps."""
        return self.expanded() if self.levels else self.expanded()[:1]


@dataclass(frozen=True)
class Roster:
    """Who was in each cluster when it was randomized."""

    column: str
    """The column of the people's ids."""
    people: tuple[tuple[str, ...], ...]
    """For each cluster, a digest of each person's id; or none, if its file lacked that column."""


@dataclass(frozen=True, eq=False)
class Units:
    """A trial's units, with their ids and columns.

    `columns` holds the covariates and any other column that strata, constraints or the kernel name.
    """

    ids: tuple[str, ...]
    columns: tuple[Column, ...] = ()
    covariate_names: tuple[str, ...] = ()
    id_name: str | None = None
    aliases: tuple[Column, ...] = ()
    """Unused columns that could be mistaken for row numbers, kept so that a later file joins by them."""
    is_declared: bool = False
    """Whether a protocol fixed each column's kind and levels, so that no file has a say in them."""
    roster: Roster | None = None
    former_ids: tuple[tuple[str, str], ...] = ()
    """Each id that an amendment took from a unit, with the id that this unit has now."""

    @property
    def n(self) -> int:
        return len(self.ids)

    @property
    def covariates(self) -> list[Column]:
        return [self.column(name) for name in self.covariate_names]

    @property
    def covariates_by_name(self) -> list[Column]:
        return sorted(self.covariates, key=lambda column: folded(column.name))

    @property
    def score(self) -> Column | None:
        """Return the score from earlier data, or None if none has been added."""
        return next((column for column in self.columns if column.explains), None)

    @property
    def predictors(self) -> list[Column]:
        """Return the covariates in the order of their names, and then any score."""
        return [*self.covariates_by_name, *filter(None, [self.score])]

    def balanced(self, strata: Iterable[str]) -> list[Column]:
        """Return the columns that a test adjusts for: the predictors, and those strata with few levels."""
        columns = map(self.column, strata)
        few = [each for each in columns if each.levels and len(each.levels) <= MAX_CATEGORIES]
        return [*self.predictors, *(each for each in few if each.name not in self.covariate_names)]

    def without_score(self) -> "Units":
        return replace(self, columns=tuple(column for column in self.columns if not column.explains))

    @cached_property
    def position(self) -> dict[str, int]:
        return {unit: k for k, unit in enumerate(self.ids)}

    def take(self, order: np.ndarray) -> "Units":
        columns, aliases = (
            tuple(column.take(order) for column in each) for each in (self.columns, self.aliases)
        )
        places = order.tolist()
        roster = self.roster and replace(self.roster, people=tuple(self.roster.people[k] for k in places))
        ids = tuple(self.ids[k] for k in places)
        return replace(self, ids=ids, columns=columns, aliases=aliases, roster=roster)

    def has(self, name: str) -> bool:
        return is_among(name, [column.name for column in self.columns])

    def column(self, name: str) -> Column:
        names = [column.name for column in self.columns]
        found = find_name(name, names)
        if found is None:
            raise InputError(f"The design has no column '{name}'. {suggestion(name, names)}")
        return self.columns[found]


def changed_ids(before: Units, after: Units) -> list[tuple[str, str]]:
    """Return the old id and the new of each unit whose id differs."""
    return [(was, now) for was, now in zip(before.ids, after.ids, strict=True) if was != now]


def id_changes_in_words(changes: Iterable[tuple[str, str]]) -> str:
    return listing(f"{was} is now {now}" for was, now in changes)


def _in_order(labels: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(labels), key=lambda level: (level.casefold(), level)))


def joined(parts: Sequence[Units]) -> Units:
    """Return the parts' units, one after another. All have the same columns, but may have other levels."""

    def whole(columns: tuple[Column, ...]) -> Column:
        if columns[0].levels is None:
            return replace(columns[0], values=np.concatenate([each.values for each in columns]))
        levels = _in_order(level for each in columns for level in each.levels or ())
        place = {level: k for k, level in enumerate(levels)}
        codes = [np.array([place[level] for level in each.levels or ()])[each.values] for each in columns]
        return Column(columns[0].name, np.concatenate(codes), levels)

    if len(parts) == 1:
        return parts[0]
    columns = tuple(map(whole, zip(*(part.columns for part in parts), strict=True)))
    ids = tuple(unit for part in parts for unit in part.ids)
    people = (each for part in parts for each in (part.roster.people if part.roster else [()] * part.n))
    roster = parts[0].roster and replace(parts[0].roster, people=tuple(people))
    return replace(parts[0], ids=ids, columns=columns, aliases=(), roster=roster)


def expand(columns: Sequence[Column], n: int) -> tuple[list[str], np.ndarray]:
    """Return the names of the expanded columns, and their (n, d) matrix, in which labels are one-hot."""
    parts = [part for column in columns for part in column.expanded()]
    matrix = np.column_stack([values for _, values in parts]) if parts else np.zeros((n, 0))
    return [name for name, _ in parts], matrix


def folded(text: str) -> str:
    """Return the text with letter case and runs of spaces evened out."""
    return " ".join(text.split()).casefold()


def find_name(name: str, names: Sequence[str]) -> int | None:
    """Return the position of the exact name, else of the only one that differs just in case or spacing."""
    if name in names:
        return names.index(name)
    near = [k for k, other in enumerate(names) if folded(other) == folded(name)]
    return near[0] if len(near) == 1 else None


def is_among(name: str, names: Sequence[str]) -> bool:
    return find_name(name, names) is not None


def id_order(ids: Sequence[str]) -> np.ndarray:
    """Return the order in which units are kept: by id, with 2 before 10.

    The order of a file's rows therefore changes nothing.
    """

    if all(
        unit.isascii() and unit.isdigit() and len(unit) < 19 and (unit[0] != "0" or unit == "0")
        for unit in ids
    ):
        return np.argsort(np.array(ids, dtype=np.int64), kind="stable")

    def padded(match: re.Match[str]) -> str:
        return match[0].zfill(24)

    sort_keys = [(re.sub("[0-9]+", padded, unit.casefold()), unit) for unit in ids]
    return np.array(sorted(range(len(ids)), key=sort_keys.__getitem__), dtype=np.int64)
