from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, with_options
from mdesign.errors import listing
from mdesign.options.reading import Reading
from mdesign.report.amendments import amendment_sentence


@with_options(Reading)
def kits(
    folder: StudyFolder,
    source: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="The packager's list: kit, arm and site.")
    ] = None,
    retire: Annotated[
        list[str] | None,
        typer.Option(metavar="K1,K2", help="In place of a list: unused kits that must never be given."),
    ] = None,
    replace: Annotated[
        str | None,
        typer.Option(metavar="ID", help="In place of a list: give this patient another kit of the same arm."),
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why kits are retired, or one is replaced.")
    ] = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Add, retire or replace a declared study's kits. With kits, enrolment never gives the arm.

    Example: mdesign kits study delivery-1.csv
    """
    codes = ",".join(retire) if retire else None
    record: Any = mdesign.kits(folder, source, retire=codes, replace=replace, reason=reason, **options)

    def show() -> None:
        if "added" in record:
            output.say(
                f"{record['added']:,} new kit(s); {record['already_added']:,} were there before.", "Added: "
            )
        elif record["retired"]:
            output.say(amendment_sentence(record), "Recorded: ")
        if "kit" in record:
            output.say(f"{record['id']}: kit {record['kit']}")
        unused = record["unused"]
        output.say(listing((f"{site} {count:,}" for site, count in unused.items()), len(unused)), "Unused: ")

    output.report(record, as_json, show)
