from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import READING, Json, Spec, StudyFolder, with_options
from mdesign.report.tables import analysis_table

_ANALYSIS: list[Spec] = [
    ("id", str, "COL", "The outcome file's id column. Default: detected."),
    ("assignment", str, "FILE", "Columns id and arm. Default: the folder's draw."),
    ("statistic", str, "NAME", "mean-diff (default), t, welch or rank."),
    ("alternative", str, "SIDE", "two-sided (default), greater or less."),
    ("null", float, "EFFECT", "Constant effect under the null. Default: 0."),
    ("alpha", float, "A", "One minus the interval's level. Default: the design's."),
    ("adjust", str, "A,B", "Baseline columns, from the outcome file or the design."),
    ("categorical", str, "A,B", "Numbers in --adjust to treat as labels."),
    ("adjust_model", str, "NAME", "linear (default) or logistic."),
    ("missing", str, "POLICY", "Missing outcomes: stop (default) or drop."),
    ("out", Path, "DIR", "Where test.json and its plots go. Default: the study folder."),
]


@with_options({"Analysis": _ANALYSIS, **READING})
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
    as_json: Json = False,
    **options: Any,
) -> None:
    """Test the outcome exactly, over the stored design; estimate the effect and its interval.

    Example: mdesign test study results.csv --outcome score --adjust baseline
    """
    record = mdesign.test(folder, outcomes, outcome, **options).to_dict()

    def show() -> None:
        output.show_table(analysis_table(record))
        adjusted = (
            f", adjusted ({record['adjust_model']}) for {', '.join(record['adjust'])}"
            if record["adjust"]
            else ""
        )
        output.say(
            f"The estimate is treatment minus control{adjusted}; the interval is for a constant effect."
        )
        target = options["out"] or folder
        output.say(
            f"{target / 'test.json'}; null distribution in {target / 'plots' / 'test-null-1.svg'}", "Saved: "
        )

    output.report(record, as_json, show)
