"""The declared options as flags. Each is None unless given, so that a flag beats the config."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import typer

from mdesign.errors import InputError
from mdesign.options.declaring import Declared, Schema, declared

Command = TypeVar("Command", bound=Callable[..., None])
StudyFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder written by design.")]
COVARIATES_HELP = "A row per unit: CSV, a workbook, Stata, SPSS, SAS, Parquet, or - for standard input."
Covariates = Annotated[str, typer.Argument(metavar="COVARIATES", help=COVARIATES_HELP)]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", help="Print the explanations and the research figures too.")
]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="YAML config. A flag beats it.")]


def _bare(kind: Any) -> Any:
    """Return the type without its annotations, and without its `| None`."""
    while get_args(kind) and get_origin(kind) not in (list, dict):
        kind = get_args(kind)[0]
    return kind


def _plain_type(kind: Any) -> type:
    """Return the type that a flag is parsed as: a number, a switch, or else text for the schema to check."""
    return _bare(kind) if _bare(kind) in (int, float, bool) else str


def _adds_up(each: Declared) -> bool:
    """Say whether the flag takes a list with commas, so that to repeat it is to go on with the list."""
    is_list = each.option.is_list or (
        get_origin(_bare(each.kind)) is list and "," in str(each.option.metavar)
    )
    return is_list and not each.option.repeatable


def _joined(parts: list[str], name: str) -> str:
    is_count = name == "arms" and all(map(str.isdecimal, parts))
    return parts[-1] if is_count else ",".join(filter(None, parts))


def _parameter(each: Declared) -> inspect.Parameter:
    kind: Any = list[str] if each.option.repeatable or _adds_up(each) else _plain_type(each.kind)
    option = typer.Option(
        f"{each.flag}/--no-{each.flag[2:]}" if each.default is True else each.flag,
        metavar=each.option.metavar,
        help=each.option.help,
        rich_help_panel=each.panel,
    )
    hint = Annotated[kind | None, option]
    return inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)


def with_options(*schemas: type[Schema]) -> Callable[[Command], Command]:
    """Show these options to typer in place of the command's **options."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        flags = [each for schema in schemas for each in declared(schema) if each.option.metavar is not None]
        parameters += map(_parameter, flags)

        @wraps(command)
        def run(**given: Any) -> None:
            lists = (each.name for each in flags if _adds_up(each) and given[each.name])
            command(**given | {name: _joined(given[name], name) for name in lists})

        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return cast(Command, run)

    return decorate


def assignments(texts: list[str] | None) -> dict[str, str]:
    """Return the values of --set COL=VALUE, by column."""
    values: dict[str, str] = {}
    for name, equals, value in (text.partition("=") for text in texts or []):
        if not equals or not name.strip() or name.strip() in values:
            raise InputError(f"--set takes COLUMN=VALUE, once for each column; not '{name}{equals}{value}'.")
        values[name.strip()] = value
    return values
