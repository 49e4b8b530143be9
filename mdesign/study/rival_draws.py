"""Signs that a folder does not hold all that was drawn: lost waves, or a sync client's second copy."""

import csv
import io
from collections.abc import Collection
from pathlib import Path

from mdesign.errors import IntegrityError, listing
from mdesign.study.draw_evidence import conflicted_copies
from mdesign.study.ledger import rival_volume
from mdesign.study.stored import DRAW_RECORD, DRAW_TABLE, FILE_OF_WAVE, LOG, WAVES, loosely_read, read_list
from mdesign.tables.formats.cells import unguard


def _listed_ids(path: Path) -> list[str]:
    """Return the ids in the first column, or none if the file is no longer the CSV that was written."""
    text = read_list(path).decode("utf-8-sig", errors="replace")
    try:
        rows = [row for row in csv.reader(io.StringIO(text, newline="")) if len(row) > 1 and row[1]]
    except csv.Error:
        return []
    return [unguard(row[0]) for row in rows[1:]] if rows and rows[0][0] == "id" else []


def refuse_lost_units(folder: Path, known: Collection[str], records: str = WAVES) -> None:
    """Raise if a list shows a unit that the records lack, since to write it again would erase that unit."""
    for name in (DRAW_TABLE, LOG):
        listed = _listed_ids(folder / name)
        if (unknown := [unit for unit in listed if unit not in known]) and (
            name == LOG or len(listed) > len(known)
        ):
            raise IntegrityError(
                f"{folder / name} lists {listing(unknown)}, which no file in {folder / records} records, so "
                "the files of a draw have been lost. Keep this list, and restore them from "
                "your copy of the folder; do not enrol these units again. If the rows were typed in and "
                "never drawn, delete them."
            )


def rival_draws(folder: Path) -> str | None:
    """Return a message if a copy of a draw's record holds another draw, or else None."""
    if volume := rival_volume(folder):
        return _two_draws(volume, "the ledger")
    copies = [(folder / name, folder / DRAW_RECORD) for name in conflicted_copies(folder)]
    for path in (folder / WAVES).glob("*.json"):
        if not FILE_OF_WAVE.fullmatch(path.name) and (wave := loosely_read(path).get("wave")):
            copies.append((path, folder / WAVES / f"{wave:04}-draw.json"))
    for copy, original in copies:
        theirs, ours = (
            [loosely_read(path).get(key) for key in ("seed", "fingerprint")] for path in (copy, original)
        )
        if theirs[0] and theirs != ours and (ours[0] or original.name != DRAW_RECORD):
            return _two_draws(copy, original.name)
    return None


def _two_draws(copy: Path, original: str) -> str:
    return (
        f"{copy} records a draw that {original} does not, as when two computers draw in a synced folder. "
        "Find out which draw the units were given. Keep that one's files under their plain names, and move "
        "the others out of the folder."
    )


def refuse_rival_draws(folder: Path) -> None:
    if message := rival_draws(folder):
        raise IntegrityError(message)
