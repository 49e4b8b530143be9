"""The options of every command that reads a user's table."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from mdesign.options.declaring import Count, Names, Option, OtherForms, Role, Schema, as_list


def _conditions(value: Any) -> Any:
    if isinstance(value, dict):
        lists = {name: each if isinstance(each, list) else [each] for name, each in value.items()}
        return [f"{name}={'' if each is None else each}" for name, wanted in lists.items() for each in wanted]
    return as_list(value)


def _row_numbers(value: Any) -> Any:
    """Return every row number in a list such as 3,14-16."""
    numbers: list[int] = []
    for part in map(str, value if isinstance(value, list | tuple) else str(value).split(",")):
        if not (span := re.fullmatch(r"\s*([0-9]{1,7})\s*(?:-\s*([0-9]{1,7})\s*)?", part)):
            raise ValueError(f"'{part}' is no row number. Give rows as in 3,14-16")
        first, last = int(span[1]), int(span[2] or span[1])
        if first > last:
            raise ValueError(f"'{part}' runs backwards, and so names no row. Write it as {last}-{first}")
        numbers += range(first, last + 1)
    return numbers


Conditions = Annotated[list[str], OtherForms("str | Sequence[str] | Mapping[str, Any]", _conditions)]
Rows = Annotated[list[int], OtherForms("str | int | Sequence[int]", _row_numbers)]


@dataclass(frozen=True, kw_only=True)
class Reading(Schema):
    panel = "Reading tables"

    encoding: Annotated[
        str | None, Option("NAME", "Code page, such as cp1250. Default: detected.", role=Role.LAYOUT)
    ] = None
    delimiter: Annotated[
        str | None, Option("CHAR", "Cell separator, or tab or space. Default: detected.", role=Role.LAYOUT)
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None,
        Option("MARK", "Decimal mark, a point or a comma. Default: detected.", role=Role.LAYOUT),
    ] = None
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, Option("ORDER", "dmy or mdy. Default: detected.", role=Role.LAYOUT)
    ] = None
    header_row: Annotated[
        Count | None, Option("N", "Row that holds the column names. Default: detected.", role=Role.LAYOUT)
    ] = None
    sheet: Annotated[str | None, Option("NAME", "Sheet of a workbook.", role=Role.LAYOUT)] = None
    missing_values: Annotated[
        Names | None, Option("A,B", "Spellings of missing, in place of the usual ones.", role=Role.METHOD)
    ] = None
    blank: Annotated[
        Literal["no", "missing"] | None,
        Option(
            "MEANING",
            "no or missing: what an empty cell means in a yes/no column.",
            since=5,
            role=Role.METHOD,
        ),
    ] = None
    where: Annotated[
        Conditions,
        Option(
            "COL=VALUE",
            "Keep these rows. Repeat it for more columns, or for more values of one.",
            repeatable=True,
            since=2,
            role=Role.METHOD,
        ),
    ] = field(default_factory=list)
    skip_rows: Annotated[
        Rows, Option("N,M-P", "Rows that are no units, such as totals.", since=2, role=Role.METHOD)
    ] = field(default_factory=list)
    keep_rows: Annotated[
        Rows,
        Option(
            "N,M-P",
            "Rows that are units, though they look like totals or headers.",
            since=2,
            role=Role.METHOD,
        ),
    ] = field(default_factory=list)
    hidden_rows: Annotated[
        Literal["keep", "drop"] | None,
        Option("POLICY", "A workbook's hidden or filtered rows: keep or drop.", since=2, role=Role.METHOD),
    ] = None
    unheaded: Annotated[
        Literal["first", "last"] | None,
        Option(
            "WHICH",
            "The column with no name, if the header is one short: first or last.",
            since=2,
            role=Role.LAYOUT,
        ),
    ] = None
    strict: Annotated[
        bool, Option("", "Stop at any doubt about how a file was read.", stored=False, role=Role.LAYOUT)
    ] = False
