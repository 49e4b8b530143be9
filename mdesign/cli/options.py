"""Options that several commands share. Each is None unless given, so that a flag beats the config."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., None])
StudyFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder written by design.", show_default=False)
]
Covariates = Annotated[
    str,
    typer.Argument(
        metavar="COVARIATES",
        help="A row per unit: CSV, .xlsx, .dta, or - for standard input.",
        show_default=False,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]

Spec = tuple[str, type, str, str]
"""Name, type, metavar and help."""

READING: dict[str, list[Spec]] = {
    "Reading tables": [
        ("encoding", str, "NAME", "Code page, such as cp1250. Default: detected."),
        ("delimiter", str, "CHAR", "Cell separator, or tab or space. Default: detected."),
        ("decimal", str, "MARK", "Decimal mark: . or , Default: detected."),
        ("date_order", str, "ORDER", "dmy or mdy. Default: detected."),
        ("header_row", int, "N", "Row that holds the column names. Default: detected."),
        ("sheet", str, "NAME", "Sheet of an .xlsx workbook."),
        ("missing_values", str, "A,B", "Spellings of missing, in place of the usual ones."),
    ]
}
DESIGN: dict[str, list[Spec]] = {
    "What to balance": [
        ("config", Path, "FILE", "YAML config. A flag beats it."),
        ("id", str, "COL", "Unit identifier. Default: detected."),
        ("covariates", str, "A,B", "Columns to balance. Default: all but the id."),
        ("categorical", str, "A,B", "Numbers to treat as labels."),
        ("missing", str, "POLICY", "Missing covariates: stop (default) or impute."),
        ("kernel", str, "NAME", "linear (default), polynomial or gaussian."),
        ("scale", str, "NAME", "mahalanobis (default), standardize or none."),
        ("ridge", float, "X", "Pull toward complete randomization. Default: 0."),
    ],
    "The trial": [
        ("alpha", float, "A", "Level at which the trial will be tested. Default: 0.05."),
        (
            "max_prob",
            float,
            "P",
            "Cap on a partition's probability. Default: alpha/10, or alpha/50 from 100 units.",
        ),
        ("strata", str, "A,B", "Split each stratum as evenly as it can be."),
        ("treated", str, "M", "Size of the treated arm, or a ratio such as 2:1. Default: half."),
    ],
    "Method": [
        (
            "method",
            str,
            "NAME",
            "minimax (default), top-t, psod, rerandomization, pairs, gsw, complete or given.",
        ),
        ("slack", float, "S", "Share of worst-case risk to trade for average risk. Default: 0.01."),
        ("top", int, "T", "Partitions that top-t lists. Default: 5/cap."),
        ("acceptance", float, "P", "Share that rerandomization accepts. Default: 0.01."),
        ("threshold", float, "X", "Largest Mahalanobis distance that rerandomization accepts."),
        ("robustness", float, "PHI", "The gsw trade-off; 1 ignores the covariates. Default: 0.5."),
        ("draws", int, "N", "Size of a sampled method's stored pool. Default: up to 10,000."),
        ("allocations", str, "FILE", "For given: a 0/1 matrix made elsewhere."),
    ],
    "Computing": [
        ("engine", str, "NAME", "auto (default), scip, enumerate or search."),
        ("effort", float, "X", "Multiplies the work of the search. Default: 1."),
        ("seed", int, "N", "Seed of the search, never of the draw. Default: 0."),
        ("jobs", int, "N", "Threads. Default: all cores."),
        ("time_limit", float, "S", "Stop searching after this many seconds."),
    ],
    **READING,
}


def with_options(panels: dict[str, list[Spec]]) -> Callable[[Command], Command]:
    """Show these options to typer in place of the command's **options."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        for panel, specs in panels.items():
            for name, kind, metavar, text in specs:
                flag = f"--{name.replace('_', '-')}"
                option = typer.Option(
                    flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
                )
                annotation: Any = Annotated[kind | None, option]
                parameters.append(
                    inspect.Parameter(
                        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
                    )
                )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate
