from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, with_options
from mdesign.cli.progress import progress
from mdesign.options.analysis import Plan
from mdesign.report.amendments import amendment_sentence
from mdesign.study.looks import look_file

if TYPE_CHECKING:
    from mdesign.analysis.results import AnalysisResult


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

    Example: mdesign test study results.csv --outcome score --statistic adjusted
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
    record = result.to_dict()

    def show() -> None:
        from mdesign.report.looks import monitoring_tables, standing
        from mdesign.report.paper.flow import flow_table
        from mdesign.report.paper.labelling import labelled

        if record["blind"]:
            for each in record["analyses"] or [record]:
                _show_heading(each)
            output.say("No arm was used, and nothing was stored. Leave out --blind for the result.")
            return
        shown = list(map(labelled, result._results))
        if monitoring := shown[0].monitoring:
            output.say(standing(monitoring), "Monitoring: ")
            for table in monitoring_tables(shown):
                output.show_table(table)
        if record["analyses"]:
            output.show_table(flow_table(shown))
        for each, found in zip(record["analyses"] or [record], shown, strict=True):
            _show_heading(each)
            _show_findings(found)
        for amendment in record["amendments"]:
            output.say(amendment_sentence(amendment), "Amended: ")
        target = out or folder
        output.say(f"{target / 'test.json'}; for your report, {target / 'test.html'}", "Saved: ")
        if look := record["look"]:
            closed, opened = (
                folder / look_file(look["number"], f"-{each}.html") for each in ("closed", "open")
            )
            output.say(f"{closed}, for the committee alone; and {opened}, with nothing by arm", "Recorded: ")
            if look["stop"] and look["information"] < 1:
                output.say("When the last outcomes are in, run this without --look for the final report.")

    output.report({**record, "notes": []} if record["analyses"] and not as_json else record, as_json, show)


def _show_heading(analysis: dict[str, Any]) -> None:
    """Print an analysis's meaning, after its name and its notes."""
    if analysis["name"]:
        output.say(label=f"Analysis: {analysis['name']}")
        for note in analysis["notes"]:
            output.say(note, "Note: ")
    output.say(analysis["meaning"], "Meaning: ")
    output.say()


def _show_findings(result: "AnalysisResult") -> None:
    from mdesign.report.paper.results import results_table
    from mdesign.report.sentences import results_sentence
    from mdesign.report.supplements import supplement_tables

    table = results_table(result, is_narrow=True)
    output.show_table(table)
    output.say(f"{table.explanation} {result.assumes}")
    output.say()
    for table in supplement_tables(result):
        output.show_table(table)
        output.say(table.explanation)
        output.say()
    output.say(results_sentence(result), "Result: ")
    if result.name:
        output.say()
