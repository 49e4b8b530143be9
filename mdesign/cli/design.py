from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Config, Covariates, Json, with_options
from mdesign.cli.progress import progress
from mdesign.options.design import Settings
from mdesign.report import prose

if TYPE_CHECKING:
    from mdesign.study.records import DesignRecord


@with_options(Settings)
def design(
    source: Covariates,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The study folder to write.", show_default=False)],
    config: Config = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """List many well-balanced assignments, and store them in a study folder for the draw.

    Example: mdesign design clinics.csv --kernel auto --strata region --out study
    """
    with progress() as meter:
        record = mdesign.design(source, out, config=config, progress=meter, **options).to_dict()

    def show() -> None:
        output.show_fields(prose.summary(cast("DesignRecord", record)))
        if "drawn_row" in record:
            output.next_command("test", out, source, "--outcome", "COLUMN")
            return
        if record["balanced"]:
            output.say(prose.NOISE_CAVEAT)
        output.say()
        output.say(record["registration"], "Hash to register: ")
        output.say(record["fingerprint"], "Fingerprint, which the draw uses: ")
        if "plan" in record:
            output.say(record["plan"]["sha256"], "The analysis plan's own hash: ")
        output.say(
            f"{out / 'report.html'}; for the protocol, {out / 'methods-public.md'} and methods.md", "Report: "
        )
        output.next_command("assign", out)

    output.report(record, as_json, show)
