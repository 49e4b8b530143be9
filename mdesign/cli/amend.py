from typing import TYPE_CHECKING, Annotated, cast

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, assignments
from mdesign.cli.progress import progress
from mdesign.report.amendments import amendment_sentence

if TYPE_CHECKING:
    from mdesign.study.records import Amendment


def amend(
    folder: StudyFolder,
    unit: Annotated[str, typer.Argument(metavar="ID", help="The unit's id.", show_default=False)],
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="What was wrong, or what happened.", show_default=False)
    ],
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="COL=VALUE",
            help="The right value, or id. With none, the unit was randomized in error.",
        ),
    ] = None,
    withdrawn: Annotated[
        bool, typer.Option("--withdrawn", help="The unit has withdrawn from the trial.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Record a corrected baseline value, a withdrawal, or a unit randomized in error. No arm changes.

    Example: mdesign amend study P041 --set age=36 --reason "digits swapped on the form"
    """
    with progress():
        record = mdesign.amend(folder, unit, reason, assignments(values), withdrawn=withdrawn)

    def show() -> None:
        output.say(amendment_sentence(cast("Amendment", record)), "Recorded: ")
        output.say("Its arm stands, and it stays in the analysis.")

    output.report(record, as_json, show)
