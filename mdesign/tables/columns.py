"""What a column of text holds: numbers, dates or labels. Doubt is an error, never a guess."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.limits import MAX_CATEGORIES
from mdesign.model.units import Column
from mdesign.tables.dates import parse_date
from mdesign.tables.numbers import decimal_evidence, parse_number, unit_of
from mdesign.tables.table import Table

MISSING_LEVEL = "(missing)"
_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    ".",
    "#n/a",
    "<na>",
    "nat",
    "missing",
    "\\n",
    "#null!",
    "?",
}
_MISSING_AMONG_NUMBERS = {"none", "-", "--", "\u2013", "\u2014", "unknown", "nil", "..", "nd", "n.d."}
_BINARY = ({"yes": 1, "no": 0}, {"y": 1, "n": 0}, {"true": 1, "false": 0}, {"t": 1, "f": 0})


def _missing_spellings(table: Table, distinct: list[str], numeric: bool) -> set[str]:
    if table.reading.missing_values is not None:
        spellings = {"", *(value.casefold() for value in table.reading.missing_values)}
    else:
        spellings = _MISSING | _MISSING_AMONG_NUMBERS if numeric else _MISSING
    return {cell for cell in distinct if cell.casefold() in spellings}


def _rows_with(cells: list[str], wanted: set[str]) -> list[int]:
    return [row for row, cell in enumerate(cells) if cell in wanted]


def read_column(table: Table, name: str, categorical: bool = False) -> Column:
    """Missing numbers are NaN; missing labels get the level MISSING_LEVEL."""
    values = (
        None
        if categorical
        else _read_numeric(table, name, f"To treat its cells as labels, use --categorical {name}.")
    )
    return _read_labels(table, name) if values is None else Column(name, values)


def read_outcome(table: Table, name: str) -> np.ndarray:
    """Numbers, or yes and no as 1 and 0."""
    cells = table.cells(name)
    missing = _missing_spellings(table, list(set(cells)), numeric=True)
    words = {cell.casefold() for cell in cells if cell not in missing}
    for coding in _BINARY:
        if words & set(coding):
            coding = {"0": 0, "1": 1, **{word: value for each in _BINARY for word, value in each.items()}}
            return _converted(table, name, missing, lambda cell: coding.get(cell.casefold()), "yes or no", "")  # noqa: B023
    values = _read_numeric(table, name, "")
    if values is None:
        row = next(
            row for row, cell in enumerate(cells) if cell not in missing and parse_number(cell, ".") is None
        )
        raise InputError(
            f"{table.place(name, [row])}: '{cells[row]}' is no outcome. Give numbers, or yes and no."
        )
    return values


def missing_rows(column: Column) -> list[int]:
    if column.levels is None:
        return np.flatnonzero(np.isnan(column.values)).tolist()
    if MISSING_LEVEL not in column.levels:
        return []
    return np.flatnonzero(column.values == column.levels.index(MISSING_LEVEL)).tolist()


def _converted(
    table: Table, name: str, missing: set[str], parse: Callable[[str], float | None], kind: str, remedy: str
) -> np.ndarray:
    cells = table.cells(name)
    parsed = {cell: np.nan if cell in missing else parse(cell) for cell in dict.fromkeys(cells)}
    if strays := [cell for cell, value in parsed.items() if value is None]:
        raise InputError(
            (
                f"{table.place(name, _rows_with(cells, set(strays)))}: {listing(map(repr, strays), 4)} "
                f"among cells that are {kind}. Correct it, or list it in --missing-values. {remedy}"
            ).strip()
        )
    return np.array([parsed[cell] for cell in cells], dtype=float)


def _read_numeric(table: Table, name: str, remedy: str) -> np.ndarray | None:
    """None if the column is mostly text."""
    cells = table.cells(name)
    counts = Counter(cells)
    missing = _missing_spellings(table, list(counts), numeric=True)
    filled = [cell for cell in counts if cell not in missing]
    if not filled:
        return (
            None if missing - _missing_spellings(table, list(counts), False) else np.full(len(cells), np.nan)
        )
    sample = filled[:2_000]

    def mostly(test: Callable[[str], bool]) -> bool:
        passed = [cell for cell in sample if test(cell)]
        return 2 * sum(counts[cell] for cell in passed) >= sum(counts[cell] for cell in sample) or len(
            passed
        ) > max(4, len(sample) / 2)

    if mostly(lambda cell: any(parse_number(cell, mark) is not None for mark in ".,")):
        mark = _decimal_mark(table, name, filled)
        # 50% beside 0.5 could mean either scale, so a percent sign is on all cells or on none.
        unit = Counter(unit_of(cell) for cell in sample).most_common(1)[0][0]

        def parse(cell: str) -> float | None:
            plain = cell[-1].isdigit() and cell[0].isdigit()
            return parse_number(cell, mark) if ("" if plain else unit_of(cell)) == unit else None

        values = _converted(
            table,
            name,
            missing,
            parse,
            f"numbers like {unit}1{mark}5".replace("%1" + mark + "5", "15%"),
            remedy,
        )
        if (huge := np.flatnonzero(np.abs(values) > 1e100)).size:
            raise InputError(
                f"{table.place(name, huge.tolist())}: too large to compute with. Rescale the column."
            )
        return values
    if mostly(lambda cell: parse_date(cell, "dmy") is not None or parse_date(cell, "mdy") is not None):
        return _read_dates(table, name, filled, missing, remedy)
    return None


def _decimal_mark(table: Table, name: str, filled: list[str]) -> str:
    if mark := table.reading.decimal or decimal_evidence(filled[:5_000]):
        return mark
    doubtful = [
        cell
        for cell in filled
        if ("." in cell or "," in cell) and parse_number(cell, ".") != parse_number(cell, ",")
    ]
    if not doubtful:
        return "."
    # A point is decimal unless the file shows a habit of commas; a comma could always be either.
    has_comma = any("," in cell for cell in doubtful)
    if table.decimal and (table.delimiter or not has_comma):
        return table.decimal
    if table.delimiter != ";" and not has_comma:
        return "."
    raise InputError(
        f"{table.place(name, _rows_with(table.cells(name), {doubtful[0]}))}: in '{doubtful[0]}' the mark "
        "could be decimal or could separate thousands. Name the decimal mark: --decimal . or --decimal ,"
    )


def _read_dates(table: Table, name: str, filled: list[str], missing: set[str], remedy: str) -> np.ndarray:
    order = table.reading.date_order
    if order is None:
        readings = [(parse_date(cell, "dmy"), parse_date(cell, "mdy")) for cell in filled]
        lead = sum((day_first is not None) - (month_first is not None) for day_first, month_first in readings)
        doubtful = [cell for cell, both in zip(filled, readings, strict=True) if both[0] != both[1]]
        if doubtful and not lead:
            raise InputError(
                f"{table.place(name, _rows_with(table.cells(name), {doubtful[0]}))}: '{doubtful[0]}' could "
                "have the day or the month first. Say which: --date-order dmy or --date-order mdy."
            )
        order = "dmy" if lead >= 0 else "mdy"
    table.warnings.append(
        f"'{name}' holds dates and is used as a count of days. Leave it out if it should play no part."
    )
    return _converted(table, name, missing, lambda cell: parse_date(cell, order), "dates", remedy)


def _read_labels(table: Table, name: str) -> Column:
    cells = table.cells(name)
    counts = Counter(cells)
    missing = _missing_spellings(table, list(counts), numeric=False)
    others = [cell for cell in counts if cell not in missing]
    if table.reading.missing_values is None:
        if (
            "NA" in missing
            and others
            and all(len(cell) == 2 and cell.isalpha() and cell.isupper() for cell in others)
        ):
            missing.remove("NA")
        if kept := [
            cell
            for cell in counts
            if cell not in missing and cell.casefold() in _MISSING | _MISSING_AMONG_NUMBERS
        ]:
            table.warnings.append(
                f"In '{name}', {listing(map(repr, kept))} is kept as a label. If it means missing, list it "
                "in --missing-values."
            )
    spellings: dict[str, list[str]] = {}
    for cell in sorted(counts, key=lambda cell: (-counts[cell], cell)):
        spellings.setdefault(MISSING_LEVEL if cell in missing else cell.casefold(), []).append(cell)
    if len(spellings) > MAX_CATEGORIES and len(spellings) > len(cells) / 2:
        raise InputError(
            f"{table.name}, column '{name}': {len(spellings):,} different labels, and the limit is "
            f"{MAX_CATEGORIES:,}. If it is the id use --id; otherwise leave it out with --covariates."
        )
    if merged := [
        "/".join(group) for key, group in spellings.items() if len(group) > 1 and key != MISSING_LEVEL
    ]:
        table.warnings.append(
            f"In '{name}', labels that differ only in case are one level: {listing(merged)}. Rename any "
            "that are not."
        )
    keys = sorted(spellings)
    code = {cell: k for k, key in enumerate(keys) for cell in spellings[key]}
    levels = tuple(key if key == MISSING_LEVEL else spellings[key][0] for key in keys)
    return Column(name, np.array([code[cell] for cell in cells]), levels)
