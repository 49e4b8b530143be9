"""A column as numbers or dates. Where its cells could mean other numbers, that is an error."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import DATE, FRACTION, HOURS, Column
from mdesign.tables.dates import is_date, parse_date
from mdesign.tables.durations import parse_hours
from mdesign.tables.formats.grid import Cell, FormattedCell, stored, text_of
from mdesign.tables.meaning.missing import ALWAYS, missing_cells, missing_values_flag, suspect_codes
from mdesign.tables.numbers import (
    could_be_choices,
    could_be_thousands,
    decimal_evidence,
    is_number,
    parse_number,
    unit_of,
)
from mdesign.tables.table import Table

_BEYOND_DETECTION = re.compile(
    r"(?i)([<>\u2264\u2265]=? ?([0-9.,]+|l?lo[dq]|dl)|bl[dq]|bdl|bql|trace|undetectable|not detected)"
)
SAMPLE = 2_000


def rows_with(cells: list[Cell], wanted: Collection[Cell]) -> list[int]:
    return [row for row, cell in enumerate(cells) if cell in wanted]


def read_numeric(table: Table, name: str, cells: list[Cell], remedy: str) -> Column | None:
    """Return the column as numbers, dates or durations, or None if it is mostly text.

    `remedy` tells the user how to take it as labels, if it may be.
    """
    column = _plain_decimals(table, name, cells) or _Reader(table, name, cells, remedy).read()
    if column is None or column.unit == DATE:
        return column
    table.refuse_cells(name, np.abs(column.values) > 1e100, "too large to compute with. Rescale the column.")
    listed = table.reading.missing_values
    # A list with none but the usual spellings says that every number is real.
    codes = (
        [] if listed is not None and {*map(str.casefold, listed)} <= ALWAYS else suspect_codes(column.values)
    )
    for code in codes:
        rows = np.flatnonzero(column.values == code).tolist()
        if listed is None and isinstance(cell := cells[rows[0]], FormattedCell) and cell.label:
            raise InputError(
                f"{table.place(name, rows)}: {code}, labelled '{cell.label}', is far from the other values. "
                f"If it means missing, use {missing_values_flag(table, codes)}; if it is a real value, use "
                f"{missing_values_flag(table)}."
            )
        table.warn(
            "missing-code",
            f"'{name}' holds {code} ({table.rows_named(rows)}), far from its other values. If that means "
            f"missing, use {missing_values_flag(table, codes)}"
            + ("." if listed else f"; if not, {missing_values_flag(table)}."),
            [name],
        )
    return column


def is_plain(table: Table, cells: list[Cell]) -> bool:
    """Say whether the cells are plain numbers whose points can only be decimal, as is commonest."""
    if not table.delimiter or table.reading.missing_values or table.reading.decimal == ",":
        return False
    text = "\n".join(map(str, cells))
    if text.encode().translate(None, b"0123456789.\ne+-"):
        return False
    return "." not in text or decimal_evidence(list(map(str, cells[:200]))) == "."


def _plain_decimals(table: Table, name: str, cells: list[Cell]) -> Column | None:
    """Return a column of plain numbers, parsed at NumPy's speed, or None if it holds anything else."""
    if not is_plain(table, cells):
        return None
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return None
    return Column(name, values) if np.isfinite(values).all() else None


def _holds_number(cell: Cell) -> bool:
    value = stored(cell)
    return not isinstance(value, str) or is_number(value)


class _Reader:
    def __init__(self, table: Table, name: str, cells: list[Cell], remedy: str) -> None:
        self.table = table
        self.name = name
        self.cells = cells
        self.remedy = remedy
        self.counts = Counter(cells)
        self.missing = missing_cells(table, self.counts, among_numbers=True)
        self.filled = [cell for cell in self.counts if cell not in self.missing]
        self.texts = [value for cell in self.filled if isinstance(value := stored(cell), str)]

    def read(self) -> Column | None:
        if not self.filled:
            all_gaps = self.missing == missing_cells(self.table, self.counts)
            return Column(self.name, np.full(len(self.cells), np.nan)) if all_gaps else None
        if self._mostly(_holds_number) or self._numbers_with_a_limit():
            return self._numbers()
        if self._mostly(lambda cell: is_date(text_of(cell))):
            return self._dates()
        if self._mostly(lambda cell: parse_hours(text_of(cell)) is not None):
            hours = self._converted(lambda cell: parse_hours(text_of(cell)), "durations like 36:00:00")
            return Column(self.name, hours, unit=HOURS)
        return None

    def _mostly(self, test: Callable[[Cell], bool]) -> bool:
        sample = self.filled[:SAMPLE]
        passed = [cell for cell in sample if test(cell)]
        rows, of = (sum(self.counts[cell] for cell in each) for each in (passed, sample))
        return 2 * rows >= of or len(passed) > max(4, len(sample) / 2)

    def _numbers_with_a_limit(self) -> bool:
        """Say whether these are measurements, though most are below a limit of detection or are one word."""
        words = [cell for cell in self.texts[:SAMPLE] if not _holds_number(cell)]
        numbers = len(self.filled[:SAMPLE]) - len(words)
        return (numbers >= 2 and all(map(_BEYOND_DETECTION.fullmatch, words))) or (
            numbers >= 4 and len(words) == 1
        )

    def _place(self, cells: Iterable[Cell]) -> str:
        return self.table.place(self.name, rows_with(self.cells, set(cells)))

    def _converted(self, parse: Callable[[Cell], float | None], kind: str) -> np.ndarray:
        """Return each cell's value, or NaN if it is missing. Raise if one is not of this kind."""
        parsed = {cell: np.nan if cell in self.missing else parse(cell) for cell in self.counts}
        if strays := [cell for cell, value in parsed.items() if value is None]:
            rows = rows_with(self.cells, set(strays))
            skipped = "".join(f"{number}," for number in self.table.reading.skip_rows)
            skip = (
                f", or if that row is no unit use --skip-rows {skipped}{self.table.row_numbers[rows[0]]}"
                if rows in ([0], [len(self.cells) - 1])
                else ""
            )
            raise InputError(
                (
                    f"{self._place(strays)}: {listing((repr(text_of(cell)) for cell in strays), 4)} "
                    f"among cells that are {kind}. Correct it, or list it in --missing-values{skip}. "
                    f"{self.remedy}"
                ).strip()
            )
        return np.array([parsed[cell] for cell in self.cells], dtype=float)

    def _numbers(self) -> Column:
        def unit(cell: Cell) -> str:
            if isinstance(value := stored(cell), str):
                return "" if value[0].isdigit() and value[-1].isdigit() else unit_of(value)
            return FRACTION if isinstance(cell, FormattedCell) and cell.percent else ""

        # 50% beside 0.5 or 50 could mean either scale, so a percent sign is on all cells or on none.
        mark = self._decimal_mark()
        usual = Counter(map(unit, self.filled[:SAMPLE])).most_common(1)[0][0]

        def parse(cell: Cell) -> float | None:
            value = stored(cell)
            if not isinstance(value, str) and usual in ("", FRACTION) and abs(value) <= 1:
                return value  # the same fraction, however it is shown
            if unit(cell) != usual:
                return None
            return parse_number(value, mark) if isinstance(value, str) else value

        example = "15%" if usual in ("%", FRACTION) else f"{usual}1{mark}5"
        if gaps := [cell.label for cell in self.missing if isinstance(cell, FormattedCell) and cell.label]:
            self.table.notes.append(
                f"In '{self.name}', {listing(map(repr, sorted(gaps)))} is taken as missing."
            )
        return Column(self.name, self._converted(parse, f"numbers like {example}"), unit=usual or None)

    def _decimal_mark(self) -> str:
        table = self.table
        marked = [cell for cell in self.texts if "." in cell or "," in cell]
        if self.texts:
            table.applied.add("decimal")
        if table.reading.decimal or not marked:
            return table.reading.decimal or "."
        if could_be_choices(
            [*self.texts, *(str(cell) for cell in self.filled if isinstance(cell, int))], table.delimiter
        ):
            raise InputError(
                (
                    f"{self._place(marked[:1])}: '{marked[0]}' could be a list of choices, or a number "
                    f"with a decimal comma. Use --decimal , for numbers. {self.remedy}"
                ).strip()
            )
        if mark := decimal_evidence(marked[:5_000]):
            return mark
        doubtful = [cell for cell in marked if parse_number(cell, ".") != parse_number(cell, ",")]
        if not doubtful:
            return "."
        # A point is decimal unless the file shows a habit of commas; a comma could always be either.
        has_comma = any("," in cell for cell in doubtful)
        if (
            table.delimiter
            and table.decimal
            and (table.delimiter != "," or table.decimal == "." or has_comma)
        ):
            table.notes.append(
                f"In '{self.name}', {doubtful[0]} is read as {parse_number(doubtful[0], table.decimal):g}, "
                "to agree with the other columns."
            )
            return table.decimal
        numbers = [text_of(cell) for cell in self.filled[:SAMPLE] if _holds_number(cell)]
        if (
            table.delimiter != ";"
            and table.decimal != ","
            and not has_comma
            and not could_be_thousands(numbers)
        ):
            return "."
        raise InputError(
            f"{self._place(doubtful[:1])}: in '{doubtful[0]}' the mark could be decimal or could separate "
            "thousands. Name the decimal mark: --decimal . or --decimal ,"
        )

    def _dates(self) -> Column:
        self.table.applied.add("date_order")
        order = self.table.reading.date_order
        if order is None:
            readings = [(parse_date(cell, "dmy"), parse_date(cell, "mdy")) for cell in self.texts]
            lead = sum(
                (day_first is not None) - (month_first is not None) for day_first, month_first in readings
            )
            doubtful = [cell for cell, both in zip(self.texts, readings, strict=True) if both[0] != both[1]]
            if doubtful and not lead:
                raise InputError(
                    f"{self._place(doubtful[:1])}: '{doubtful[0]}' could have the day or the month first. "
                    "Say which: --date-order dmy or --date-order mdy."
                )
            order = "dmy" if lead >= 0 else "mdy"
            if lead:
                self.table.date_orders.add(order)
        return Column(
            self.name, self._converted(lambda cell: parse_date(text_of(cell), order), "dates"), unit=DATE
        )
