from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, assignments, with_options
from mdesign.cli.progress import progress
from mdesign.errors import InputError
from mdesign.options.wave import EnrolOptions


@with_options(EnrolOptions)
def enrol(
    folder: StudyFolder,
    source: Annotated[
        Path | None, typer.Argument(metavar="UNITS", help="A row for each unit to enrol.")
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="COL=VALUE", help="One unit, with no file: its id and each covariate."),
    ] = None,
    seed: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="Any new and secret text. Default: fresh entropy, which a declared study always uses.",
        ),
    ] = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Add units to a declared or a drawn study and draw their arms, in one step. To ask again is safe.

    Example: mdesign enrol study --set id=P041 --set age=63 --set site=North
    """
    if (source is None) == (not values):
        raise InputError("Give either a file of units, or --set COLUMN=VALUE for the id and each covariate.")
    with progress() as meter:
        record = mdesign.enrol(
            folder, source or assignments(values), seed, progress=meter, **options
        ).to_dict()

    def show() -> None:
        given = record["arms"] or {
            unit: f"kit {kit}" if kit else "no kit, since there were none then"
            for unit, kit in record["kits"].items()
        }
        for unit, arm in given.items():
            is_old = unit in record["already_enrolled"]
            output.say(f"{unit}: {arm}{' (enrolled before; nothing was drawn for it now)' if is_old else ''}")
        if record["fingerprint"]:
            output.say(record["fingerprint"], "Fingerprint to record elsewhere: ")
            if record["warnings"] and len(record["already_enrolled"]) < len(given):
                output.say("The arm stands. If a value was wrong, record the right one with 'mdesign amend'.")

    output.report(record, as_json, show)
