from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, with_options
from mdesign.cli.progress import progress
from mdesign.options.analysis import Plan
from mdesign.report.amendments import amendment_sentence
from mdesign.report.analysis import analysis_tables, by_arm_table
from mdesign.report.sentences import explanation
from mdesign.report.supplements import flow_table, supplement_tables

if TYPE_CHECKING:
    from mdesign.study.records import AnalysisRecord


@with_options(Plan)
def test(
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
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="The outcome's column. List several for p-values that allow for them all.",
            show_default=False,
        ),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The analysis plan: these options, as YAML. A flag that differs is reported."
        ),
    ] = None,
    assignment: Annotated[
        str | None, typer.Option(metavar="FILE", help="Columns id and arm. Default: the folder's draw.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the results go. Default: the study folder.")
    ] = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Analyse the trial: the effect, its confidence interval and the design's own p-value.

    Example: mdesign test study results.csv --outcome score --statistic auto
    """
    with progress() as meter:
        result = mdesign.test(
            folder,
            outcomes,
            outcome,
            assignment=assignment,
            out=out,
            config=config,
            progress=meter,
            **options,
        )
    record = cast("AnalysisRecord", result.to_dict())

    def show() -> None:
        named = cast("list[AnalysisRecord]", record["analyses"])
        if named and not record["blind"]:
            output.show_table(flow_table(named))
        for each in named or [record]:
            if named:
                output.say(label=f"Analysis: {each['name']}")
                for note in (
                    note for note in each["notes"] if each is named[0] or note not in record["notes"]
                ):
                    output.say(note, "Note: ")
            _show_one(each)
        if record["blind"]:
            output.say("No arm was used, and nothing was stored. Leave out --blind for the result.")
            return
        for amendment in record["amendments"]:
            output.say(amendment_sentence(amendment), "Amended: ")
        target = out or folder
        output.say(f"{target / 'test.json'}; for your report, {target / 'test.html'}", "Saved: ")

    output.report({**record, "notes": []} if record["analyses"] and not as_json else record, as_json, show)


def _show_one(record: "AnalysisRecord") -> None:
    output.say(record["meaning"], "Meaning: ")
    output.say()
    if record["blind"]:
        return
    for table in (by_arm_table(record), *analysis_tables(record)):
        output.show_table(table)
    output.say(explanation(record))
    output.say()
    for table in supplement_tables(record):
        output.show_table(table)
        output.say(table.explanation)
        output.say()
    output.say(record["sentence"], "Result: ")
    if record["name"]:
        output.say()
