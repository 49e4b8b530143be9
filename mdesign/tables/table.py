"""A user's table with its header found: named columns, the place of every cell, and the rows left out."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import PurePath

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing, suggestion
from mdesign.model.units import find_name
from mdesign.options.declaring import flag_of
from mdesign.options.limits import MAX_ROWS
from mdesign.options.reading import Reading
from mdesign.tables.account import Account, ColumnSummary, LeftOut
from mdesign.tables.dates import Order
from mdesign.tables.formats.detecting import Source, read_grid
from mdesign.tables.formats.grid import Cell, FormattedCell, is_blank, text_of
from mdesign.tables.header import aligned, check_is_header, header_position, squeezed, survey_rows
from mdesign.tables.numbers import column_mark

ROW_NAMES = "(row names)"
UNNAMED = re.compile(r"\(column \d+\)")
"""What `read_table` calls the first column, and any other, if the file gives it no name."""
_USES = {
    "encoding": "text, Stata, SPSS and SAS files",
    "delimiter": "text files",
    "decimal": "numbers that are stored as text",
    "date_order": "a column of dates that is used",
    "header_row": "text files and workbooks",
    "sheet": "workbooks and SAS transport files",
    "hidden_rows": "workbooks",
    "unheaded": "a text file whose header is one name short",
    "keep_rows": "rows that look like totals, footnotes or headers",
    "blank": "a yes/no column that is used, or the causes in --event",
    "success": "an outcome or an event with two levels",
    "levels": "an outcome of ordered labels",
    "competing": "the causes in --event",
    "categorical": "columns that are used",
    "adjust_from": "columns in --adjust or --subgroups that are to be found there",
    "repeated_rows": "rows that are averaged, which those of --visit are not",
    "weights_of": "a column of weights",
}
"""What each option is for, if it can miss its use. The code that uses one adds it to `Table.applied`."""


class NoRowsLeftError(InputError):
    """The options leave out every row of a table."""


@dataclass
class Table:
    """A user's table, by column. A narrowed copy shares its notes and warnings with the original."""

    name: str
    sha256: str
    form: str
    header: list[str]
    columns: list[list[Cell]]
    row_numbers: list[int]
    positions: list[int]
    """Each row's place among the data rows before any was left out, from 1."""
    delimiter: str | None
    reading: Reading
    hidden_rows: set[int]
    hidden_columns: set[str]
    notes: list[str]
    warnings: list[Doubt]
    categorical: set[str]
    """The columns whose type in the file makes them labels."""
    descriptions: dict[str, str]
    """The labels that a statistical package gave its columns."""
    left_out: list[LeftOut] = field(default_factory=list)
    date_orders: set[Order] = field(default_factory=set)
    """The orders of day and month that its dates showed."""
    applied: set[str] = field(default_factory=set)
    """The options that have found their use in it. Narrowed copies share this too."""
    blanks_filled: dict[str, bool] = field(default_factory=dict)
    """The columns whose empty cells were read as no, and whether each has a no of its own. It is shared."""
    success_option: str = "--success"
    """The flag that names the yes of this table's outcome."""
    header_number: int = 0
    column_places: list[int] = field(default_factory=list)
    """Where the header and each column stood in the source, as `read_table` found them."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, column: str) -> bool:
        return self.heading(column) is not None

    def heading(self, column: str) -> str | None:
        """Return the heading that this name means, whatever its case and spacing, or None."""
        found = find_name(column, self.header)
        return None if found is None else self.header[found]

    def headings_like(self, column: str) -> list[str]:
        """Return the headings with this name's letters and digits, as `Study ID` has those of `study_id`."""
        return [heading for heading in self.header if squeezed(heading) == squeezed(column)]

    def find(self, column: str, option: str) -> str:
        """Return the heading that this name means. Raise if there is none, or more than one."""
        heading = self.heading(column)
        if heading is None:
            raise InputError(
                f"{self.name} has no column '{column}' ({option}). {suggestion(column, self.header)}"
            )
        if self.header.count(heading) > 1:
            raise InputError(f"{self.name} has two columns named '{column}'. Rename or remove one.")
        return heading

    def cells(self, column: str) -> list[Cell]:
        """Return the cells of a column that is to be used. Raise if any cannot be trusted."""
        cells = self.columns[self.header.index(column)]
        if not self.delimiter and (
            faults := {
                row: cell.fault
                for row, cell in enumerate(cells)
                if isinstance(cell, FormattedCell) and cell.fault
            }
        ):
            raise InputError(f"{self.place(column, faults)}: {next(iter(faults.values()))}.")
        return cells

    def texts(self, column: str) -> list[str]:
        return list(map(text_of, self.columns[self.header.index(column)]))

    def place(self, column: str, rows: Iterable[int]) -> str:
        return f"{self.name}, column '{column}', {self.rows_named(rows)}"

    def refuse_cells(self, column: str, is_faulty: np.ndarray, fault: str) -> None:
        """Raise if any row is marked. The message names the rows, and then gives the fault and its remedy."""
        if rows := np.flatnonzero(is_faulty).tolist():
            raise InputError(f"{self.place(column, rows)}: {fault}")

    def rows_named(self, rows: Iterable[int]) -> str:
        numbers = [self.row_numbers[row] for row in rows]
        return f"{'row' if len(numbers) == 1 else 'rows'} {listing(numbers)}"

    def without(self, rows: Iterable[int], reason: str) -> "Table":
        if not (gone := set(rows)):
            return self
        if len(gone) == len(self):
            raise NoRowsLeftError(f"{self.name}: every row is left out ({reason}). Check that option.")
        keep = [row not in gone for row in range(len(self))]
        entry = LeftOut(
            reason=reason, count=len(gone), rows=[self.row_numbers[row] for row in sorted(gone)[:20]]
        )
        return replace(
            self,
            columns=[list(compress(column, keep)) for column in self.columns],
            row_numbers=list(compress(self.row_numbers, keep)),
            positions=list(compress(self.positions, keep)),
            left_out=[*self.left_out, entry],
        )

    def with_column(self, name: str, cells: Iterable[Cell]) -> "Table":
        return replace(self, header=[*self.header, name], columns=[*self.columns, list(cells)])

    def quiet(self) -> "Table":
        """Return a copy whose notes and warnings reach nobody, for a look that the user did not ask for."""
        return replace(self, notes=[], warnings=[])

    @cached_property
    def decimal(self) -> str | None:
        """Return the decimal mark, if the columns that are plainly numbers agree on one."""
        marks = {
            column_mark([cell for cell in column[:2_000] if isinstance(cell, str)], self.delimiter)
            for column in self.columns
        } - {None}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """Return the distinct texts in all the columns, each under its lower case."""
        found: dict[str, list[str]] = {}
        for text in {cell for column in self.columns for cell in column if isinstance(cell, str)}:
            found.setdefault(text.casefold(), []).append(text)
        return found

    def warn(self, kind: str, text: str, columns: Iterable[str] = ()) -> None:
        """Record a doubt, unless it has been said."""
        if text not in self.warnings:
            self.warnings.append(Doubt(kind, text, columns))

    def refuse_doubts(self) -> None:
        """Note each option that found no use, and raise under --strict if there is any warning.

        Call this once all has been read.
        """
        for option, use in _USES.items():
            if getattr(self.reading, option, None) and option not in self.applied:
                self.notes.append(f"{flag_of(option)} had no effect on {self.name}. It is for {use}.")
                self.applied.add(option)
        if self.reading.strict and self.warnings:
            doubts = "\n".join(dict.fromkeys(self.warnings))
            raise InputError(f"--strict stops at a doubt about {self.name}. Nothing was stored.\n{doubts}")

    def with_key(self, names: str, option: str) -> tuple["Table", str]:
        """Return the table, and the heading of the column that `names` means.

        Several names, with commas between, are joined into a new column.
        """
        if self.has(names) or "," not in names:
            return self, self.find(names, option)
        parts = [self.find(name.strip(), option) for name in names.split(",")]
        rows = list(zip(*map(self.texts, parts), strict=True))
        joined: list[Cell] = ["/".join(row) if all(row) else "" for row in rows]
        if len(set(joined) - {""}) < len(set(filter(all, rows))):
            raise InputError(
                f"{self.name}: the values of {listing(parts)} hold '/', and cannot be told apart once joined "
                "by it. Replace that character."
            )
        name = ",".join(parts)
        return self.with_column(name, joined), name

    def account(self, id_column: str | None, joined_to: str | None, columns: list[ColumnSummary]) -> Account:
        account = Account(
            file=PurePath(self.name).name,
            format=self.form,
            rows=len(self) + sum(each["count"] for each in self.left_out),
            rows_used=len(self),
            left_out=self.left_out,
            id_column=id_column,
            joined_to=joined_to,
            columns=columns,
            date_order=min(self.date_orders) if len(self.date_orders) == 1 else None,
        )
        if labels := self.labels_of(each["name"] for each in columns):
            account["labels"] = labels
        return account

    def labels_of(self, names: Iterable[str]) -> dict[str, str]:
        return {name: label for name in names if (label := self.descriptions.get(name))}


def read_table(source: Source, reading: Reading, label: str, most_rows: int = MAX_ROWS) -> Table:
    grid, name, sha256 = read_grid(source, reading, label, most_rows)
    # In a typed table an empty row is a unit with nothing known, not a spacer.
    kept = [grid.header_first or not is_blank(row) for row in grid.rows]
    rows = list(compress(grid.rows, kept))
    numbers = list(compress(grid.numbers, kept))
    start = 0 if grid.header_first else header_position(rows, numbers, reading.header_row, name)
    extra = survey_rows(rows[start + 1 : start + 4])
    if len(rows) < start + extra + 2:
        raise InputError(f"{name} has no data. It needs a row of column names, then a row for each unit.")
    if start:
        grid.notes.append(f"{name}: the {start} line(s) above the header were skipped.")
    if extra:
        grid.notes.append(f"{name}: Qualtrics' {extra} extra header row(s) were skipped.")
    body = rows[start + extra + 1 :]
    header_number = numbers[start]
    numbers = numbers[start + extra + 1 :]
    header = aligned(list(map(text_of, rows[start])), body, numbers, grid, reading, name)

    width = max(len(header), *map(len, body))
    if grid.limits:
        grid.limits.check(len(body), width)
    header += [""] * (width - len(header))
    for row in body:
        if len(row) < width:
            row += [""] * (width - len(row))
    cells = [[row[k] for row in body] for k in range(width)]
    used = [k for k in range(width) if header[k] or not is_blank(cells[k])]
    if not used:
        raise InputError(f"{name} has no columns. It needs a row of column names, then a row for each unit.")
    names = [header[k] or (ROW_NAMES if k == used[0] else f"(column {k + 1})") for k in used]
    if not grid.header_first and not reading.header_row:
        check_is_header(names, [cells[k][0] for k in used], name)
    return Table(
        name=name,
        sha256=sha256,
        form=grid.form,
        header=names,
        columns=[cells[k] for k in used],
        row_numbers=numbers,
        positions=list(range(1, len(body) + 1)),
        delimiter=grid.delimiter,
        reading=reading,
        hidden_rows=grid.hidden_rows,
        hidden_columns={each for k, each in zip(used, names, strict=True) if k in grid.hidden_columns},
        notes=grid.notes,
        warnings=grid.warnings,
        categorical=grid.categorical,
        descriptions=grid.descriptions,
        applied=grid.applied,
        header_number=header_number,
        column_places=used,
    )
