from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder
from mdesign.cli.progress import progress
from mdesign.errors import InputError


class Form(StrEnum):
    distribution = "distribution"
    redcap = "redcap"
    tables = "tables"
    figures = "figures"
    replication = "replication"
    allocation = "allocation"


class Layout(StrEnum):
    rows = "rows"
    columns = "columns"


def _of_rows(metavar: str, text: str) -> Any:
    panel = "Reading --rows; by default, as the design read its file"
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def export(
    folder: StudyFolder,
    form: Annotated[
        Form,
        typer.Argument(
            metavar="FORM",
            help="allocation (your own rows, with their arms), tables or figures (of the latest test), "
            "replication (a folder that redoes it), redcap (the draw) or distribution.",
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="What to write: for allocation a .csv or .xlsx file; for tables a .docx, .tex or .xlsx "
            "file; a folder; or a CSV file, with - for standard output.",
        ),
    ],
    layout: Annotated[
        Layout,
        typer.Option(
            metavar="NAME", help="For tables: outcomes as rows, or as columns with standard errors beneath."
        ),
    ] = Layout.rows,
    rows: Annotated[
        str | None, typer.Option(metavar="FILE", help="For allocation: your list of units, or of people.")
    ] = None,
    outcomes: Annotated[
        str | None, typer.Option(metavar="FILE", help="For replication: the outcomes that were analysed.")
    ] = None,
    id_field: Annotated[str, typer.Option(metavar="NAME", help="REDCap's record id field.")] = "record_id",
    arm_field: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The allocation's new column, or REDCap's field for the arm's number; the control is 0.",
        ),
    ] = "arm",
    row_numbers: Annotated[
        bool,
        typer.Option(
            "--row-numbers", help="The study's ids are row numbers, and those are REDCap's record ids."
        ),
    ] = False,
    id: Annotated[str | None, _of_rows("COL", "The column that holds the design's ids.")] = None,
    sheet: Annotated[str | None, _of_rows("NAME", "Sheet of a workbook.")] = None,
    header_row: Annotated[int | None, _of_rows("N", "Row that holds the column names.")] = None,
    delimiter: Annotated[str | None, _of_rows("CHAR", "Cell separator, or tab or space.")] = None,
    encoding: Annotated[str | None, _of_rows("NAME", "Code page, such as cp1250.")] = None,
    as_json: Json = False,
) -> None:
    """Write a list of arms to print, the paper's tables, a referee's folder, or the draw for another program.

    Example: mdesign export study tables --out tables.docx
    """
    if str(out) == "-":
        from mdesign.api.export import as_csv, check_form, check_layout, notes_on_fields

        check_form(form.value, outcomes, rows, any((id, sheet, header_row, delimiter, encoding)))
        check_layout(form.value, layout.value)
        if form == Form.allocation:
            raise InputError("An allocation is written to a file. End --out with .csv or .xlsx.")
        if as_json or form in (Form.tables, Form.figures, Form.replication):
            raise InputError("--out - writes a CSV to standard output, with no --json. Give --out a name.")
        with progress():
            chunks = as_csv(folder, form.value, id_field, arm_field, row_numbers)
        for note in notes_on_fields(form.value, id_field, arm_field, row_numbers):
            output.complain("Note", note, "yellow")  # standard output holds the file
        output.send(chunks)
        return
    with progress("Writing") as meter:
        record = mdesign.export(
            folder,
            form.value,
            out,
            layout=layout.value,
            outcomes=outcomes,
            id_field=id_field,
            arm_field=arm_field,
            row_numbers=row_numbers,
            rows=rows,
            id=id,
            sheet=sheet,
            header_row=header_row,
            delimiter=delimiter,
            encoding=encoding,
            progress=meter,
        )
    output.report(record, as_json, lambda: output.say(str(out), "Saved: "))
