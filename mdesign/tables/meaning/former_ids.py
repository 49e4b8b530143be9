"""Signs that a file still has the ids from before an amendment corrected them."""

from collections.abc import Collection, Sequence

from mdesign.model.units import Units, id_changes_in_words
from mdesign.tables.table import Table


def passed_on(units: Units) -> list[tuple[str, str]]:
    """Return the corrections whose old id another unit now has. An old file joins by these with no error."""
    return [(was, now) for was, now in units.former_ids if was in units.position]


def explain_former_ids(units: Units, unknown: Collection[str]) -> str | None:
    """Return a sentence on those of the unknown ids that were corrected, or None if none was."""
    corrections = [(was, now) for was, now in units.former_ids if was in unknown]
    if not corrections:
        return None
    return f"Ids have been corrected ({id_changes_in_words(corrections)}). Correct them in this file too."


def question_former_ids(table: Table, units: Units, ids: Sequence[str]) -> None:
    """Warn if an id in the file could mean two units, or if a unit seems to stand under its old id."""
    named = set(ids)
    doubtful = [
        (was, now)
        for was, now in units.former_ids
        if was in named and (was in units.position or now not in named)
    ]
    if doubtful:
        table.warn(
            "corrected-ids",
            f"Ids have been corrected ({id_changes_in_words(doubtful)}). Those in {table.name} are taken as "
            "corrected. If it has the old ones, correct them there too, or their rows are given to the wrong "
            "unit or to none.",
        )
