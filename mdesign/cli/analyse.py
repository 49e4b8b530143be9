from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, with_options
from mdesign.model.plans import Plan
from mdesign.report.tables import analysis_tables


@with_options(Plan)
def analyse(
    folder: StudyFolder,
    outcomes: Annotated[
        str,
        typer.Argument(
            metavar="OUTCOMES",
            help="Ids and outcomes: a row per unit, or many for clusters.",
            show_default=False,
        ),
    ],
    outcome: Annotated[
        list[str],
        typer.Option(
            metavar="COLUMN", help="Repeat it, or list several, for a family-wise test.", show_default=False
        ),
    ],
    assignment: Annotated[
        str | None, typer.Option(metavar="FILE", help="Columns id and arm. Default: the folder's draw.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the results go. Default: the study folder.")
    ] = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Test the outcome exactly, over the stored design; estimate the effect and its interval.

    Example: mdesign test study results.csv --outcome score --adjust baseline
    """
    record = mdesign.test(folder, outcomes, outcome, assignment=assignment, out=out, **options).to_dict()

    def show() -> None:
        for table in analysis_tables(record):
            output.show_table(table)
        adjusted = (
            f", adjusted ({record['adjust_model']}) for {', '.join(record['adjust'])}"
            if record["adjust"]
            else ""
        )
        arms = record["arms"]
        sense = f"{arms[1]} minus {arms[0]}" if len(arms) == 2 else "the first named minus the second"
        output.say(f"The estimate is {sense}{adjusted}. {record['assumes']}")
        target = out or folder
        output.say(
            f"{target / 'test.json'}; null distribution in {target / 'plots' / 'test-null-1.svg'}", "Saved: "
        )

    output.report(record, as_json, show)
