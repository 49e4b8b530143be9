from typing import Annotated

import typer

import mdesign
from mdesign.cli import output
from mdesign.cli.options import Json, StudyFolder
from mdesign.cli.progress import progress
from mdesign.study.drawn_elsewhere import NOT_DRAWN

MAX_SHOWN = 10
"""The largest wave whose arms are printed. Whoever enrols units one by one needs their arms at once."""


def assign(
    folder: StudyFolder,
    seed: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="Any text, such as a public lottery number. Default: fresh entropy."
        ),
    ] = None,
    fingerprint: Annotated[
        str | None,
        typer.Option(
            metavar="HEX", help="Draw only if this is the hash of the design or the wave that waits."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Draw the trial's one assignment, or its waiting wave, and record how.

    Example: mdesign assign study --seed "lottery of 2027-01-09: 4 8 15 16 23 42"
    """
    with progress("Drawing"):
        drawn = mdesign.assign(folder, seed, fingerprint=fingerprint)
    record = drawn.to_dict()
    wave = f"Wave {record['wave']}. " if record["wave"] > 1 else ""

    def show() -> None:
        from mdesign.report.paper.baseline import table_of_draw
        from mdesign.study.baseline import shown_order

        names = shown_order(list(record["sizes"]))
        # While a trial grows, the balance so far tells which way the next draw will lean.
        if record["baseline"] and not record["in_waves"]:
            study = drawn._study
            output.show_table(
                table_of_draw(study.units, drawn._draw.arms, study.arms, study.record.get("read"))
            )
        done = f"restored {', '.join(record['restored'])}" if record["restored"] else "nothing was changed"
        state = f"Already drawn on {record['drawn_at']}; {done}" if record["already_drawn"] else "Drawn"
        state = state if record["seed"] else f"{NOT_DRAWN} It has"
        sizes = ", ".join(f"{record['sizes'][name]:,} to {name}" for name in names)
        output.say(f"{wave}{state}{', in all' if wave else ''}: {sizes}.")
        if wave and (size := record["wave_size"]) <= MAX_SHOWN:
            output.say(
                ", ".join(f"{unit} to {arm}" for unit, arm in list(drawn.arms.items())[-size:]), "This wave: "
            )
        if record["seed"]:
            output.say(record["seed"], "Seed: ")
        output.say(f"{folder / 'assignment.csv'} (keep it from staff who recruit)", "Assignment: ")
        if record["in_waves"]:
            output.next_command("enrol", folder, "NEW_UNITS")
        output.next_command("test", folder, "OUTCOMES", "--outcome", "COLUMN", "--statistic", "adjusted")

    output.report(record, as_json, show)
