from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder
from mdesign.cli.progress import progress
from mdesign.errors import InputError


class Form(StrEnum):
    distribution = "distribution"
    redcap = "redcap"


def export(
    folder: StudyFolder,
    form: Annotated[
        Form,
        typer.Argument(
            metavar="FORM",
            help="distribution (as CSV, at any size) or redcap (the draw).",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="The CSV file to write, or - for standard output.", show_default=False
        ),
    ],
    id_field: Annotated[str, typer.Option(metavar="NAME", help="REDCap's record id field.")] = "record_id",
    arm_field: Annotated[
        str, typer.Option(metavar="NAME", help="REDCap's field for the arm's number; the control is 0.")
    ] = "arm",
    row_numbers: Annotated[
        bool,
        typer.Option(
            "--row-numbers",
            metavar="",
            help="The study's ids are row numbers, and those are REDCap's record ids.",
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Write the distribution or the draw for another program.

    Example: mdesign export study redcap --out import.csv
    """
    from mdesign.report import exports

    if str(out) == "-" and as_json:
        raise InputError("--out - and --json both write to standard output. Leave one out.")
    is_redcap = form is Form.redcap
    with progress():
        chunks = (
            exports.redcap_export(folder, id_field, arm_field, row_numbers)
            if is_redcap
            else exports.distribution_export(folder)
        )
    if str(out) == "-":
        output.send(chunks)
    else:
        with progress("Writing"):
            exports.write_new(out, chunks)
        output.report({"file": str(out)}, as_json, lambda: output.say(str(out), "Saved: "))
