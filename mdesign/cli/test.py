from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder, Verbose, with_options
from mdesign.cli.progress import progress
from mdesign.options.analysis import Plan
from mdesign.report.amendments import amendment_sentence
from mdesign.report.tables import TextTable
from mdesign.study.looks import look_file

if TYPE_CHECKING:
    from mdesign.analysis.results import AnalysisResult


@with_options(Plan)
def test(
    folder: StudyFolder,
    outcomes: Annotated[
        str,
        typer.Argument(metavar="OUTCOMES", help="Ids and outcomes: a row per unit, or many for clusters."),
    ],
    outcome: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="The outcome's column. List several for p-values that allow for them all."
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
    verbose: Verbose = False,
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
        from mdesign.report.paper.labelling import labelled

        if record["blind"]:
            for each in record["analyses"] or [record]:
                _show_heading(each)
            output.say("No arm was used, and nothing was stored. Leave out --blind for the result.")
            return
        _show_results(list(map(labelled, result._results)), verbose)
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

    # Named analyses each show their own notes.
    output.report({**record, "notes": []} if record["analyses"] and not as_json else record, as_json, show)


def _show_heading(analysis: dict[str, Any]) -> None:
    """Print an analysis's meaning, after its name and its notes."""
    if analysis["name"]:
        output.say(label=f"Analysis: {analysis['name']}")
        for note in analysis["notes"]:
            output.say(note, "Note: ")
    output.say(analysis["meaning"], "Meaning: ")
    output.say()


def _show_results(results: "Sequence[AnalysisResult]", verbose: bool) -> None:
    from mdesign.report.claims import by_analysis, caveats_of, plan_hash, standing_of
    from mdesign.report.looks import monitoring_tables
    from mdesign.report.paper.flow import flow_table
    from mdesign.report.paper.results import results_table
    from mdesign.report.paper.tables import named_supplements
    from mdesign.report.sentences import margin_verdicts, results_sentence

    def say_once(label: str, texts: "Callable[[AnalysisResult], Iterable[str]]") -> None:
        said = [(each.name, text) for each in results for text in texts(each)]
        for text in by_analysis(said, len(results)):
            output.say(text, label)

    def show_table(table: TextTable) -> None:
        output.show_table(table)
        if verbose and table.explanation:
            output.say(f"{table.explanation}\n")

    def notes(result: "AnalysisResult") -> list[str]:
        """Leave out the note that cites the plan, unless all is asked for. A departure is a warning."""
        cited = plan_hash(result)
        return [note for note in result.messages.notes if verbose or not cited or cited not in note]

    if standing := standing_of(results):
        output.say(standing, "Monitoring: ")
        for table in monitoring_tables(results):
            show_table(table)
    if results[0].name:
        say_once("Note: ", notes)
    say_once("Meaning: ", lambda each: [each.meaning])
    output.say()
    if verbose:
        show_table(flow_table(results))
    show_table(results_table(*results, is_narrow=True))
    for result in results:
        for table in named_supplements(result):
            show_table(table)
    for caveat in caveats_of(results):
        output.say(caveat, "Caveat: ")
    if verbose:
        say_once("Assumed: ", lambda each: [each.assumes])
    if verbose or len(results) == 1:
        say_once("Result: ", lambda each: [results_sentence(each)])
    else:
        say_once(
            "Result: ", lambda each: (text for one in each.outcomes for text in margin_verdicts(each, one))
        )
