from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from mdesign.cli import output
from mdesign.cli.options import Json
from mdesign.errors import InputError, listing


def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")],
    as_json: Json = False,
) -> None:
    """Write the files of the manual's worked trials, with a config and a Makefile.

    Example: mdesign example demo
    """
    from mdesign.study.folder import Change, commit

    content = {
        each.name: each.read_bytes() for each in (files("mdesign") / "example").iterdir() if each.is_file()
    }

    def refuse_to_overwrite() -> Change:
        if present := sorted(name for name in content if (folder / name).exists()):
            raise InputError(f"{folder} already holds {listing(present)}. Give a new folder.")
        return Change()

    commit(folder, content, refuse_to_overwrite)

    def show() -> None:
        output.say(f"Wrote {listing(sorted(content))} to {folder}. Run make there, or go step by step.")
        output.next_command(
            "design", folder / "states50.csv", "--config", folder / "design.yaml", "--out", folder / "study"
        )

    output.report({"folder": str(folder), "files": sorted(content)}, as_json, show)
