"""Which row of a grid names the columns, and which column each name belongs to."""

import re
from collections import Counter

from mdesign.errors import InputError, listing
from mdesign.options.reading import Reading
from mdesign.tables.formats.grid import Cell, Grid, text_of

_QUALTRICS = '{"ImportId":'


def squeezed(name: str) -> str:
    """Return the name's letters and digits in lower case, so that `Study ID` matches `study_id`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def header_position(rows: list[list[Cell]], numbers: list[int], asked: int | None, name: str) -> int:
    """Return the header's position: the row asked for, or else the first about as full as the data.

    Titles above the header fill few cells.
    """
    if asked is not None:
        if asked not in numbers:
            raise InputError(
                f"{name}: --header-row {asked} is an empty row or past the end. Rows count from 1."
            )
        return numbers.index(asked)
    spans = Counter(tuple(k for k, cell in enumerate(row) if cell != "") for row in rows[:500])
    usual = set(max(spans, key=lambda span: (spans[span], len(span)), default=()))
    for position, row in enumerate(rows[:30]):
        filled = {k for k, cell in enumerate(row) if cell != ""}
        is_comment = text_of(row[0]).startswith("# ") and len(filled) < len(usual)
        nearly_full = len(filled) >= max(2, 0.7 * len(usual))
        below = rows[position + 1] if position + 1 < len(rows) else []
        lacks_last = (
            len(filled) > 1
            and filled >= usual - {max(usual)}
            and any(_is_number(text_of(cell)) for cell in below)
        )
        if not is_comment and (nearly_full or lacks_last or filled >= usual - {min(usual)}):
            return position
    return 0


def survey_rows(body: list[list[Cell]]) -> int:
    """Return how many rows Qualtrics has put under the header: the questions, then its import codes."""
    return next(
        (
            k + 1
            for k, row in enumerate(body[:3])
            if any(text_of(cell).startswith(_QUALTRICS) for cell in row)
        ),
        0,
    )


def aligned(
    header: list[str], body: list[list[Cell]], numbers: list[int], grid: Grid, reading: Reading, name: str
) -> list[str]:
    """Return the header with each name over its column. Raise if a row has cells that cannot be placed.

    A workbook's names already stand over their cells. Text has only counts to go by, and R leaves out the
    first name.
    """
    if not grid.delimiter:
        return header
    width = len(header)
    if all(len(row) == width + 1 for row in body) and any(row[-1] for row in body):
        grid.applied.add("unheaded")
        side = reading.unheaded or ("first" if _has_row_names(header, body, grid.quoted_as_by_r) else None)
        if side is None:
            raise InputError(
                f"{name}: each row has {width + 1} cells under {width} names, so '{header[0]}' could head "
                f"'{text_of(body[0][0])}' or '{text_of(body[0][1])}'. Say which column has no name: "
                f"--unheaded first or --unheaded last. If a cell holds {grid.delimiter!r}, put it in "
                "quotation marks."
            )
        grid.notes.append(
            f"{name}: the header is one name short, and the {side} column was taken to lack it."
        )
        return ["", *header] if side == "first" else [*header, ""]
    for row, number in zip(body, numbers, strict=True):
        if len(row) > width and any(row[width:]):
            raise InputError(
                f"{name}, row {number}: {len(row)} cells under {width} column names. Put quotation marks "
                f"around cells that hold {grid.delimiter!r}, name every column, or set --delimiter or "
                "--header-row."
            )
    return header


def _has_row_names(header: list[str], body: list[list[Cell]], quoted: bool) -> bool:
    """Say whether the first column holds row names, which have no heading.

    R's write.table quotes every name and row name. Without quotes, only the columns' contents can tell.
    """
    first, second = ([str(row[k]) for row in body] for k in (0, 1))
    if len(set(first)) < len(first):
        return False
    counts_up = first == [str(k + 1) for k in range(len(first))]
    if re.search(
        r"(?i)id$|(^|[ _.])(n[or]?|num|number|row|record|serial|subject|patient|unit|case)$", header[0]
    ):
        is_distinct = len(set(second)) == len(second)
        return counts_up and is_distinct and (quoted or not any(map(_is_number, second)))
    are_codes = all(map(str.isdigit, first)) and first[0].startswith("0") and not any(map(_is_number, second))
    return quoted or counts_up or are_codes


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"-?[\d.,]+", cell) is not None


def check_is_header(names: list[str], first_row: list[Cell], name: str) -> None:
    numeric = [
        _is_number(each) for each, cell in zip(names, first_row, strict=True) if _is_number(text_of(cell))
    ]
    if numeric and all(numeric):
        raise InputError(
            f"{name}: the first row ({listing(names, 4)}) looks like data. Add a row of column names, or "
            "confirm it with --header-row."
        )
