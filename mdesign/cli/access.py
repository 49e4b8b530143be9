from enum import StrEnum
from typing import Annotated

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder
from mdesign.report.tables import TextTable
from mdesign.text import figure


class Action(StrEnum):
    add = "add"
    list = "list"
    revoke = "revoke"


def access(
    folder: StudyFolder,
    action: Annotated[Action, typer.Argument(metavar="ACTION", help="add, list or revoke.")],
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The person, as the log will name them.")
    ] = None,
    site: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="With add: the site for which they enrol.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give a person a token for the enrolment page, list those who have one, or revoke one.

    Example: mdesign access study add "York nurse 1" --site York
    """
    record = mdesign.access(folder, action.value, name, site=site)

    def show() -> None:
        if action is Action.add:
            output.say("Give this token to them alone. It is not stored, and cannot be shown again.")
            print(record["token"])
        elif action is Action.revoke:
            output.say(f"{record['name']} can no longer sign in or enrol.", "Revoked: ")
        else:
            rows = [
                [figure(each[key]) for key in ("name", "site", "added_at", "revoked_at")]
                for each in record["people"]
            ]
            output.show_table(TextTable("Access", ["name", "site", "added", "revoked"], rows, figures=False))

    output.report(record, as_json, show)
