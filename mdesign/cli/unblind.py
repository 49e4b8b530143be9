from typing import Annotated

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder


def unblind(
    folder: StudyFolder,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why the arm must be known, and who asked.")],
    unit: Annotated[str | None, typer.Argument(metavar="ID", help="The unit's id.")] = None,
    kit: Annotated[
        str | None, typer.Option(metavar="CODE", help="In place of the id: the code on the patient's kit.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give one patient's arm, and record that for the audit and the results.

    Example: mdesign unblind study --kit K4172 --reason "anaphylaxis; asked by the site's doctor"
    """
    record = mdesign.unblind(folder, unit, reason, kit=kit)

    def show() -> None:
        output.say(f"{record['id']}: {record['arm']}" + (f" (kit {record['kit']})" if record["kit"] else ""))
        output.say(f"unblinded on {record['amended_at'][:10]} by {record['account']}.", "Recorded: ")

    output.report(record, as_json, show)
