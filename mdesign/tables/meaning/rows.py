"""Which rows of a table count: those that the options keep, once every doubtful one is settled."""

from collections.abc import Iterable

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.units import folded
from mdesign.tables.formats.grid import text_of
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.labels import level_key, level_keys, visit_key
from mdesign.tables.meaning.quoting import where_flags
from mdesign.tables.table import Table


def chosen_rows(table: Table, hidden_may_stay: bool = False) -> Table:
    """Return the table with only the rows that the options keep.

    `hidden_may_stay` is for outcomes: every unit must have its row, so a sheet's filter means nothing.
    """
    reading = table.reading
    if reading.skip_rows and not _numbered(table, set(reading.skip_rows)):
        raise InputError(
            f"{table.name} has no data in row {reading.skip_rows[0]} (--skip-rows). Its data are in rows "
            f"{table.row_numbers[0]} to {table.row_numbers[-1]}."
        )
    table = table.without(_numbered(table, set(reading.skip_rows)), "--skip-rows")
    _refuse_second_header(table)
    table = _where(table)
    hidden = _numbered(table, table.hidden_rows)
    if hidden and reading.hidden_rows is None:
        doubt = (
            f"{table.name}: {table.rows_named(hidden)} of the sheet "
            f"{'is' if len(hidden) == 1 else 'are'} hidden or filtered out"
        )
        if not hidden_may_stay:
            raise InputError(
                f"{doubt}. Say whether they are in the trial: --hidden-rows keep or --hidden-rows drop."
            )
        table.warn("rows-chosen", f"{doubt}, and still counted. To leave them out, use --hidden-rows drop.")
    return table.without(hidden if reading.hidden_rows == "drop" else [], "hidden")


def _numbered(table: Table, numbers: set[int]) -> list[int]:
    return [row for row, number in enumerate(table.row_numbers) if number in numbers] if numbers else []


def refuse_rows(table: Table, rows: list[int], cause: str) -> None:
    if any(table.row_numbers[row] in table.reading.keep_rows for row in rows):
        table.applied.add("keep_rows")
    if doubtful := [row for row in rows if table.row_numbers[row] not in table.reading.keep_rows]:
        numbers = ",".join(str(table.row_numbers[row]) for row in doubtful)
        skipped = "".join(f"{number}," for number in table.reading.skip_rows)
        kept = "".join(f"{number}," for number in table.reading.keep_rows)
        raise InputError(
            f"{table.name}, {table.rows_named(doubtful)}: {cause}. Leave it out with --skip-rows "
            f"{skipped}{numbers}, or if it is a unit use --keep-rows {kept}{numbers}."
        )


def _refuse_second_header(table: Table) -> None:
    """Raise if a row is a second header: descriptions under the names, or the names of an appended file."""

    def echoes(row: int) -> list[str]:
        cells = (text_of(column[row]) for column in table.columns)
        return [
            cell
            for cell, name in zip(cells, table.header, strict=True)
            if len(squeezed(name)) > 1 and squeezed(cell) == squeezed(name)
        ]

    name = table.header[0]
    first = table.columns[0]
    again = [row for row, cell in enumerate(first) if cell == name] if name in first else []
    rows = [row for row in again if 2 * len(echoes(row)) > len(table.header)]
    # A level may bear its column's name, as `smoker` does; then it stands in other rows too.
    lone = [cell for cell in echoes(0) if sum(column.count(cell) for column in table.columns) == 1]
    if lone and 0 not in rows and not any(text_of(column[0])[:1].isdigit() for column in table.columns):
        rows.insert(0, 0)
    refuse_rows(table, rows, "this looks like a second header, not a unit")


def conditions(where: Iterable[str]) -> dict[str, list[str]]:
    """Return the values that --where allows, for each column that it names."""
    wanted: dict[str, list[str]] = {}
    for condition in where:
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where takes COLUMN=VALUE, such as visit=baseline; not '{condition}'.")
        known = next((each for each in wanted if folded(each) == folded(name)), name.strip())
        wanted.setdefault(known, []).append(value.strip())
    return wanted


def _where(table: Table) -> Table:
    whole = table
    for asked, values in conditions(table.reading.where).items():
        name = table.find(asked, "--where")
        spellings = {cell: level_keys(cell) for cell in set(whole.cells(name))}
        for value in values:
            if not any(level_key(value) in each for each in spellings.values()):
                raise InputError(
                    f"{table.name}: no row has '{value}' in column '{name}' (--where). "
                    f"{suggestion(value, sorted(map(text_of, spellings)))}"
                )
        keys = set(map(level_key, values))
        alike = set(map(visit_key, values))
        left = sorted(text_of(cell) for cell, each in spellings.items() if not keys & each)
        if twins := [text for text in left if text and visit_key(text) in alike]:
            table.warn(
                "rows-chosen",
                f"--where leaves out {listing(map(repr, twins))} in '{name}', which may be another spelling "
                f"of what it keeps. If so, add {where_flags(name, twins)}.",
                [name],
            )
        failing = [row for row, cell in enumerate(table.cells(name)) if not keys & spellings[cell]]
        table = table.without(failing, f"--where {name}={' or '.join(values)}")
    return table
