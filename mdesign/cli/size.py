from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Config, Json, with_options
from mdesign.cli.progress import progress
from mdesign.options.size import SizeOptions
from mdesign.report.size import size_summary


@with_options(SizeOptions)
def size(
    pilot: Annotated[
        str | None,
        typer.Argument(metavar="PILOT", help="Units like those to come, with an outcome. Optional."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write the power curve, the paragraph and a page."),
    ] = None,
    config: Config = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Find how many units the trial needs: by the textbook, and with mdesign.

    Example: mdesign size --effect-size 0.5 --r-squared 0.4
    """
    with progress() as meter:
        record: Any = mdesign.size(pilot, out, config=config, progress=meter, **options).to_dict()

    def show() -> None:
        output.show_fields(size_summary(record))
        output.say()
        output.say(record["paragraph"], "For the protocol: ")
        if out:
            output.say(f"{out / 'size.html'}; the curve is in {out / 'size.csv'}", "Saved: ")
        else:
            output.say("For the power curve, add --out DIR.")

    output.report(record, as_json, show)
