from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Config, Covariates, Json, with_options
from mdesign.cli.progress import progress
from mdesign.options.comparison import ComparisonOptions
from mdesign.options.design import Settings
from mdesign.report.comparison_tables import comparison_tables
from mdesign.report.prose import NOISE_CAVEAT


@with_options(ComparisonOptions, Settings)
def compare(
    source: Covariates,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for compare.csv and compare.html.")],
    outcomes: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Pilot or baseline outcomes, by id. Default: simulated."),
    ] = None,
    config: Config = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Set the methods side by side: risk, power and time.

    Example: mdesign compare clinics.csv --out comparison --r-squared 0.6
    """
    with progress() as meter:
        record = mdesign.compare(
            source, out, config=config, outcomes=outcomes, progress=meter, **options
        ).to_dict()

    def show() -> None:
        for table in comparison_tables(record):
            output.show_table(table)
        for row in record["designs"]:
            if row["status"] != "ok" or row["method"] == "gsw-matched":
                output.say(row["note"], f"{row['method']}: ")
        output.say(NOISE_CAVEAT)
        output.say(record["outcome_model"])
        if record["other_outcome_model"]:
            output.say(record["other_outcome_model"], "Mixed shapes: ")
        output.say(record["verdict"], "Verdict: ")
        output.say(f"{out / 'compare.html'}; table in {out / 'compare.csv'}", "Report: ")

    output.report(record, as_json, show)
