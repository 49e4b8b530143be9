from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import DESIGN, Covariates, Json, Spec, with_options
from mdesign.report.prose import NOISE_CAVEAT
from mdesign.report.tables import comparison_tables

_COMPARISON: list[Spec] = [
    ("methods", str, "A,B", "Methods to compare. Default: all."),
    ("outcomes", str, "FILE", "Pilot or baseline outcomes, by id. Default: simulated."),
    ("outcome", str, "COL", "Their column, or with no --outcomes a covariate."),
    ("r_squared", float, "R2", "Share of a simulated outcome that the covariates explain. Default: 0.5."),
    ("outcome_kernel", str, "NAME", "Kernel that outcomes are simulated from. Default: the design's."),
    ("effect_size", float, "SD", "Effect at which power is given. Default: where complete has about half."),
    ("simulations", int, "N", "Simulated trials. Default: up to 2,000."),
]


@with_options({"Comparison": _COMPARISON, **DESIGN})
def compare(
    source: Covariates,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="The folder for compare.csv and compare.html.", show_default=False),
    ],
    curve: Annotated[bool, typer.Option(help="Trace risk and power against the cap.")] = True,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Set the methods side by side: risk, power and time.

    Example: mdesign compare clinics.csv --out comparison --r-squared 0.6
    """
    with output.progress() as progress:
        record = mdesign.compare(source, out, progress=progress, curve=curve, **options).to_dict()

    def show() -> None:
        for table in comparison_tables(record):
            output.show_table(table)
        for row in record["designs"]:
            if row["status"] != "ok":
                output.say(row["note"], f"{row['method']}: ")
        output.say(NOISE_CAVEAT)
        output.say(record["outcome_model"])
        output.say(record["verdict"], "Verdict: ")
        output.say(f"{out / 'compare.html'}; table in {out / 'compare.csv'}", "Report: ")

    output.report(record, as_json, show)
