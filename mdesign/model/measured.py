"""One outcome, as it was measured."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mdesign.model.units import Column

VISITS = "visits"

_BY_ROW = (
    *("unit", "values", "events", "competing", "exposure"),
    *("received", "care", "dose", "is_derived", "row_sizes"),
)
"""The arrays of `Measured` that have a value for each row."""


@dataclass(frozen=True, eq=False)
class Absences:
    """Who was left out. Each array has a value for every unit of the design."""

    is_in_subset: np.ndarray
    """False where --where left the unit out."""
    rows: np.ndarray
    """How many of the unit's rows have no outcome, counting those on its roster who have no row."""
    ids: tuple[str, ...] = ()
    """The ids of the chosen units that have no outcome at all."""
    reasons: tuple[tuple[int, str], ...] = ()
    """For each row that has no outcome: its unit, and the reason if the file gives one."""
    is_seen: np.ndarray | None = None
    """For each row of the file that was joined to a unit, whether it has the outcome."""
    weights: np.ndarray | None = None
    """With a column of weights: the unit's whole weight, lost rows and all, or NaN if that is not known."""
    joined: np.ndarray | None = None
    """How many of the unit's rows are of individuals who joined it after the draw."""


@dataclass(frozen=True, eq=False)
class Course:
    """An outcome at each visit."""

    column: str
    visits: tuple[str, ...]
    main: int
    values: np.ndarray
    """(rows, visits), with NaN for a visit that was missed."""

    @property
    def main_named(self) -> str:
        """Return the main visit's label, after its column's name if the label is only a number."""
        label = self.visits[self.main]
        return label if any(letter.isalpha() for letter in label) else f"{self.column} {label}"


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
    events: np.ndarray | None = None
    """Where the values are times: 1 for each row that ended in the event."""
    sizes: np.ndarray | None = None
    """How much each unit of the design counts, unless all count alike."""
    coding: str | None = None
    """How the file marks the event, or a yes: such as 'died = 1'."""
    outside: int = 0
    """How many of the dropped ids were left out by a choice of rows, and not for lack of a value."""
    exposure: np.ndarray | None = None
    """Where the values are counts: each row's time at risk."""
    levels: tuple[str, ...] | None = None
    """Where the values are positions among ordered labels: those labels, lowest first."""
    subgroups: tuple[Column, ...] = ()
    received: np.ndarray | None = None
    """1 for each row that had the treatment."""
    care: np.ndarray | None = None
    """Among several arms, where the file names it: the arm whose care each row had."""
    dose: np.ndarray | None = None
    """What a constant effect multiplies in each row, where that is not its arm."""
    absences: Absences | None = None
    repeats: str | None = None
    """What a unit's several rows are called, where they are its own and no cluster's people."""
    is_derived: np.ndarray | None = None
    """For each row, whether the file says that its value was imputed or derived."""
    row_sizes: np.ndarray | None = None
    """Each row's own weight, where the people in a cluster do not count alike. They add up to `sizes`."""
    competing: np.ndarray | None = None
    """Where the values are times: 1 for each row that ended in a cause that rules the event out."""
    course: Course | None = None
    """Where each row is a unit with several visits.

    Its value is then their mean, which gives only a scale.
    """

    @property
    def _stands_alone(self) -> bool:
        return all(each is None for each in (self.events, self.exposure, self.levels, self.course))

    @property
    def is_binary(self) -> bool:
        return self._stands_alone and bool(np.isin(self.values, (0, 1)).all())

    @property
    def is_number(self) -> bool:
        """Say whether the outcome is a plain number, from which an effect can be subtracted."""
        return self._stands_alone and not self.is_binary

    @property
    def has_gaps(self) -> bool:
        """Say whether any row or unit was left out for lack of a value."""
        return bool(self.dropped_ids or self.dropped_rows)

    @property
    def lost_ids(self) -> tuple[str, ...]:
        """Return the dropped ids that lack a value, and were not left out by a choice of rows."""
        return self.absences.ids if self.absences else self.dropped_ids

    def take(self, rows: np.ndarray) -> "Measured":
        """Return these rows, with all that is known of each.

        A cluster's size shrinks to the share that these rows have of it.
        """
        sizes = self.sizes
        if sizes is not None:
            sizes = sizes * np.bincount(self.unit[rows], self._shares_of_unit()[rows], len(sizes))
        by_row = {name: each[rows] for name in _BY_ROW if (each := getattr(self, name)) is not None}
        return replace(
            self,
            sizes=sizes,
            baseline=[column.take(rows) for column in self.baseline],
            subgroups=tuple(column.take(rows) for column in self.subgroups),
            course=self.course and replace(self.course, values=self.course.values[rows]),
            **by_row,
        )

    def unit_weights(self, n: int) -> np.ndarray:
        """Return each unit's weight: they have a mean of 1 over the units with a row, and the rest get 0."""
        present = np.bincount(self.unit, minlength=n) > 0
        weights = 1.0 * present if self.sizes is None else np.where(present, self.sizes, 0.0)
        return weights / weights[present].mean()

    def row_weights(self, n: int) -> np.ndarray:
        """Return each row's weight, which is its share of its unit's weight."""
        return self.unit_weights(n)[self.unit] * self._shares_of_unit()

    def _shares_of_unit(self) -> np.ndarray:
        weights = np.ones(len(self.unit)) if self.row_sizes is None else self.row_sizes
        return np.asarray(weights / np.bincount(self.unit, weights)[self.unit])

    @cached_property
    def _first_row_of_own_unit(self) -> np.ndarray:
        _, first, place = np.unique(self.unit, return_index=True, return_inverse=True)
        return first[place]

    def varies_within_units(self, column: Column) -> bool:
        """Say whether the rows of some unit differ in this column, as the people in a cluster may."""
        return not np.array_equal(column.values[self._first_row_of_own_unit], column.values, equal_nan=True)

    def baseline_means(self, n: int) -> np.ndarray:
        """Return each unit's mean of each expanded baseline column, (n, columns)."""
        means = [self.unit_means(values, n) for column in self.baseline for _, values in column.expanded()]
        return np.reshape(means, (-1, n)).T

    def unit_means(self, column: np.ndarray, n: int) -> np.ndarray:
        """Return each unit's mean of the column, or 0 for a unit with no row.

        Sorting fixes the order of the sums, so the order of a file's rows changes nothing.
        """
        if self.row_sizes is not None:
            column = column * self._shares_of_unit() * np.bincount(self.unit)[self.unit]
        order = np.argsort(column, kind="stable")
        return np.bincount(self.unit[order], column[order], n) / np.maximum(
            np.bincount(self.unit, minlength=n), 1
        )
