"""The options of every command that reads a user's table."""

from dataclasses import dataclass
from typing import Annotated, Literal

from mdesign.model.option import Count, Names, Option, Schema


@dataclass(frozen=True, kw_only=True)
class Reading(Schema):
    panel = "Reading tables"

    encoding: Annotated[str | None, Option("NAME", "Code page, such as cp1250. Default: detected.")] = None
    delimiter: Annotated[
        str | None, Option("CHAR", "Cell separator, or tab or space. Default: detected.")
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, Option("MARK", "Decimal mark, a point or a comma. Default: detected.")
    ] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option("ORDER", "dmy or mdy. Default: detected.")] = (
        None
    )
    header_row: Annotated[
        Count | None, Option("N", "Row that holds the column names. Default: detected.")
    ] = None
    sheet: Annotated[str | None, Option("NAME", "Sheet of a workbook.")] = None
    missing_values: Annotated[
        Names | None, Option("A,B", "Spellings of missing, in place of the usual ones.")
    ] = None
