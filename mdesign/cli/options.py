"""The declared options as flags. Each is None unless given, so that a flag beats the config."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import typer

from mdesign.options.declaring import Declared, Schema, declared

Command = TypeVar("Command", bound=Callable[..., None])
StudyFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder written by design.", show_default=False)
]
Covariates = Annotated[
    str,
    typer.Argument(
        metavar="COVARIATES",
        help="A row per unit: CSV, a workbook, Stata, SPSS, SAS, Parquet, or - for standard input.",
        show_default=False,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="YAML config. A flag beats it.")]


def _plain_type(kind: Any) -> type:
    """Numbers and switches are the shell's to parse; all else is text until the schema has seen it."""
    while get_args(kind) and getattr(kind, "__origin__", None) not in (list, dict):
        kind = get_args(kind)[0]
    return kind if kind in (int, float, bool) else str


def _parameter(each: Declared) -> inspect.Parameter:
    kind: Any = list[str] if each.option.repeatable else _plain_type(each.kind)
    option = typer.Option(
        f"{each.flag}/--no-{each.flag[2:]}" if each.default is True else each.flag,
        metavar=each.option.metavar or None,
        help=each.option.help,
        rich_help_panel=each.panel,
        show_default=False,
    )
    hint = Annotated[kind | None, option]
    return inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)


def with_options(*schemas: type[Schema]) -> Callable[[Command], Command]:
    """Show these options to typer in place of the command's **options."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        for schema in schemas:
            parameters += [_parameter(each) for each in declared(schema) if each.option.metavar is not None]
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate
