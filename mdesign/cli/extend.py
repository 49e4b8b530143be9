from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, with_options
from mdesign.cli.progress import progress
from mdesign.options.wave import WaveOptions
from mdesign.report.waves import wave_summary


@with_options(WaveOptions)
def extend(
    folder: StudyFolder,
    source: Annotated[
        str, typer.Argument(metavar="COVARIATES", help="The new units, or the whole list so far.")
    ],
    as_json: Json = False,
    **options: Any,
) -> None:
    """Add a wave of units to a drawn study, balanced against those before; assign then draws it.

    Example: mdesign extend study arrivals.csv
    """
    with progress() as meter:
        record: Any = mdesign.extend(folder, source, progress=meter, **options).to_dict()

    def show() -> None:
        output.show_fields(wave_summary(record))
        output.say()
        output.say(record["fingerprint"], "Fingerprint of this wave: ")
        output.next_command("assign", folder, "--fingerprint", record["fingerprint"])

    output.report(record, as_json, show)
