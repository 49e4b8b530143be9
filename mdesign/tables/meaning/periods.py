"""A column of periods: which spellings are one period, and the order of time."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import DATE, Column, id_order
from mdesign.tables.formats.grid import as_value
from mdesign.tables.meaning.missing import missing_cells
from mdesign.tables.meaning.numeric import read_numeric, rows_with
from mdesign.tables.table import Table

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september", "october"),
    *("november", "december"),
)
_PART = re.compile(r"(?<![^ ])-[0-9]{1,18}|[0-9]{1,18}|[^\W\d_]+")
Parts = tuple[tuple[str, ...], tuple[int, ...]]
"""A label's words, and its numbers with the year first."""


@dataclass(frozen=True, eq=False)
class Periods:
    column: str
    labels: list[str]
    """The periods, the earliest first."""
    of_row: np.ndarray
    is_ordered: bool = True
    """False if the labels do not show which came first."""

    def named(self, places: range) -> str:
        """Return a name for these consecutive periods, such as 'week 3 to 5'."""
        first, last = self.labels[places[0]], self.labels[places[-1]]
        heading = f"{self.column} " if re.fullmatch(r"-?[0-9.]+", first) else ""
        return heading + (first if len(places) == 1 else f"{first} to {last}")


def read_periods(table: Table, name: str) -> Periods:
    cells = table.cells(name)
    if gaps := missing_cells(table, cells):
        raise InputError(
            f"{table.place(name, rows_with(cells, gaps))}: no period. Fill it in, or leave the row out with "
            "--skip-rows."
        )
    column = read_numeric(table, name, cells, "")
    if column and not column.missing.any():
        return _of_numbers(column)
    texts = table.texts(name)
    parts = {text: _parts(text) for text in sorted(set(texts), reverse=True)}
    labels = {each: text for text, each in parts.items()}
    if is_ordered := _show_order(list(labels)):
        ordered = sorted(labels)
    else:
        ordered = [*map(list(labels).__getitem__, id_order(list(labels.values())).tolist())]
    place = {each: k for k, each in enumerate(ordered)}
    of_row = np.array([place[parts[text]] for text in texts])
    return Periods(name, [labels[each] for each in ordered], of_row, is_ordered)


def check_outcome_periods(
    table: Table, name: str, balanced: list[str], owners: Sequence[str], may_lack: bool
) -> None:
    """Warn of periods that the design balanced, and raise if some unit lacks a period, unless it `may_lack`.

    The table holds the rows that have an outcome, and `owners` names the unit of each.
    """
    if not table.has(name):
        return
    try:
        periods = read_periods(table.quiet(), table.find(name, "--period"))
    except InputError:
        return  # the analysis does not use the column
    if earlier := [each for each in periods.labels if each in balanced]:
        table.warn(
            "earlier-periods",
            f"{table.name} has rows of '{name}' that the design balanced ({listing(earlier, 3)}). If they "
            "precede the treatment, they pull the effect towards 0. Keep only the later rows, with --where.",
            [name],
        )
    lacking = {owner: set(range(len(periods.labels))) for owner in owners}
    for owner, period in zip(owners, periods.of_row.tolist(), strict=True):
        lacking[owner].discard(period)
    if gaps := [f"{owner} ({periods.labels[min(own)]})" for owner, own in lacking.items() if own]:
        text = (
            f"{table.name} lacks some '{name}' for {listing(gaps)}. A mean of other periods than the rest "
            "have can hide or invent an effect. Fill them in, or keep only the periods that all have"
        )
        if not may_lack:
            raise InputError(f"{text}. To average whatever each has, use --missing drop.")
        table.warn("absent-periods", f"{text}.", [name])


def _of_numbers(column: Column) -> Periods:
    values, of_row = np.unique(column.values, return_inverse=True)
    moments = [
        datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=round(86_400 * value))
        if column.unit == DATE
        else value
        for value in values.tolist()
    ]
    return Periods(column.name, [str(as_value(each)) for each in moments], of_row)


def _parts(label: str) -> Parts:
    words = []
    numbers = []
    for part in _PART.findall(label.casefold()):
        month = [k for k, name in enumerate(_MONTHS, 1) if len(part) > 2 and name.startswith(part)]
        if month or part.lstrip("-").isdecimal():
            numbers.append(month[0] if month else int(part))
        else:
            words.append(part)
    if not words and len(numbers) == 2 and re.fullmatch(r"[A-Za-z]{3}-[0-9]{2}", label):
        numbers[1] += 1900 if numbers[1] >= 30 else 2000  # a spreadsheet's Jan-23
    return tuple(words), tuple(sorted(numbers, key=lambda number: not _is_year(number)))


def _is_year(number: int) -> bool:
    return 1800 <= number < 2200


def _show_order(labels: list[Parts]) -> bool:
    """Say whether the labels share their words, and differ in one number, or in that and a year."""
    if len({(words, len(numbers)) for words, numbers in labels}) > 1:
        return False
    varying = [each for each in zip(*(numbers for _, numbers in labels), strict=True) if len(set(each)) > 1]
    return len(varying) < 2 or (len(varying) == 2 and all(map(_is_year, varying[0])))
