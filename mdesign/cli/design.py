from pathlib import Path
from typing import Annotated, Any

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import COVARIATES_HELP, Config, Json, Verbose, with_options
from mdesign.cli.progress import progress
from mdesign.options.declaring import flag_of
from mdesign.options.design import Settings
from mdesign.report import prose
from mdesign.report.declaration import declaration_summary

_FINDS_THE_TABLE = ("sheet", "header_row", "encoding", "delimiter", "decimal", "hidden_rows", "unheaded")


def _same_rows(record: dict[str, Any]) -> list[str]:
    """Return the flags with which `test` reads the rows that the design read."""
    config = record["config"]
    flags = [f"{flag_of(key)}={config[key]}" for key in _FINDS_THE_TABLE if config.get(key)]
    return [*flags, "--extra-ids=drop"] if record["read"]["left_out"] else flags


@with_options(Settings)
def design(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The study folder to write.")],
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="COVARIATES", help=f"{COVARIATES_HELP} With none, the config's columns declare a study."
        ),
    ] = None,
    config: Config = None,
    as_json: Json = False,
    verbose: Verbose = False,
    **options: Any,
) -> None:
    """Store a study: a list of well-balanced assignments, or the rule for units that are yet to arrive.

    Example: mdesign design clinics.csv --kernel auto --strata region --out study
    """
    with progress() as meter:
        record: Any = mdesign.design(source, out, config=config, progress=meter, **options).to_dict()
    in_full = verbose or (source is not None and prose.is_for_research(record))

    def show_hashes() -> None:
        output.say()
        output.say(record["registration"], "Hash to register: ")
        if in_full and source is not None:
            output.say(record["fingerprint"], "Fingerprint, which the draw uses: ")
        if in_full and "plan" in record:
            output.say(record["plan"]["sha256"], "The analysis plan's own hash: ")
        output.say(
            f"{out / 'report.html'}; for the protocol, {out / 'methods-public.md'} and methods.md", "Report: "
        )

    def show_declared() -> None:
        output.show_fields(declaration_summary(record))
        show_hashes()
        if record["config"].get("blinded"):
            output.next_command("kits", out, "PACKAGERS_LIST")
        values = (f"--set={name}=VALUE" for name in (record["id_column"], *record["config"]["columns"]))
        output.next_command("enrol", out, *values)

    def show_listed() -> None:
        assert source is not None
        summary = prose.summary if in_full else prose.brief_summary
        output.show_fields(summary(record))
        if "drawn_row" in record:
            output.next_command(
                "test", out, source, *_same_rows(record), "--outcome", "COLUMN", "--statistic", "adjusted"
            )
            return
        if in_full and record["balanced"]:
            output.say(prose.NOISE_CAVEAT)
        show_hashes()
        output.next_command("assign", out)

    output.report(record, as_json, show_declared if source is None else show_listed)
