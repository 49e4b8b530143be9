from typing import Annotated

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder
from mdesign.cli.progress import progress


def verify(
    folder: StudyFolder,
    fingerprint: Annotated[
        str | None, typer.Option(metavar="HEX", help="The hash that was registered, or a fingerprint.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Audit a study folder: that its files are unchanged, and that the seed gives the draw.

    Example: mdesign verify study
    """
    with progress("Checking"):
        record = mdesign.verify(folder, fingerprint)

    def show() -> None:
        for check in record["checks"]:
            output.say(check, "ok  ")
        output.say(record["fingerprint"], "Verified: " if record["drawn"] else "Verified, with no draw yet: ")

    output.report(record, as_json, show)
