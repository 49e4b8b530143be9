from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, assignments
from mdesign.cli.progress import progress
from mdesign.report.amendments import amendment_sentence


def amend(
    folder: StudyFolder,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="What was wrong, or what happened.")],
    unit: Annotated[str | None, typer.Argument(metavar="ID", help="The unit's id.")] = None,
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
    retract: Annotated[
        bool, typer.Option("--retract", help="Take back a withdrawal, or 'randomized in error'.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="In place of an id: a declared study's config, with revised ranges, levels or size.",
        ),
    ] = None,
    close: Annotated[bool, typer.Option("--close", help="In place of an id: close recruitment.")] = False,
    reopen: Annotated[bool, typer.Option("--reopen", help="In place of an id: open it again.")] = False,
    as_json: Json = False,
) -> None:
    """Record a correction, a withdrawal, a new site, or that recruitment has closed. No arm changes.

    Example: mdesign amend study P041 --set age=36 --reason "digits swapped on the form"
    """
    with progress():
        record: Any = mdesign.amend(
            folder,
            unit,
            reason,
            assignments(values),
            withdrawn=withdrawn,
            retract=retract,
            config=config,
            close=close,
            reopen=reopen,
        )

    def show() -> None:
        output.say(amendment_sentence(record), "Recorded: ")
        if unit is None:
            output.say("It holds from now on, at every site.")
        else:
            output.say("Its arm stands, and it stays in the analysis.")
        if record["kind"] == "randomized in error":
            output.say("If you meant --set or --withdrawn, take this back with --retract.")

    output.report(record, as_json, show)
