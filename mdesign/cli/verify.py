from typing import Annotated

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder


def verify(
    folder: StudyFolder,
    fingerprint: Annotated[
        str | None, typer.Option(metavar="HEX", help="The fingerprint that was preregistered.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Audit a study folder: hashes, cap, symmetry, constraints, risk and the draw.

    Example: mdesign verify study
    """
    record = mdesign.verify(folder, fingerprint)

    def show() -> None:
        for check in record["checks"]:
            output.say(check, "ok  ")
        output.say(record["fingerprint"], "Verified: " if record["drawn"] else "Verified, with no draw yet: ")

    output.report(record, as_json, show)
