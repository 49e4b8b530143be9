"""What every command that records an amendment does."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mdesign.doubt import Doubt
from mdesign.enrolment.log import current_account
from mdesign.errors import InputError, listing, suggestion
from mdesign.model.units import Units
from mdesign.study.amendments import amended, amendment_files, format_of, holders_of
from mdesign.study.design import in_format
from mdesign.study.folder import commit_locked
from mdesign.study.records import Amendment
from mdesign.study.stored import timestamp


def checked_reason(reason: str | None, what_to_say: str) -> str:
    reason = " ".join((reason or "").split()).encode(errors="replace").decode()
    if not reason:
        raise InputError(f"--reason is empty. Say {what_to_say}.")
    return reason


def new_amendment(kind: str, reason: str, unit: str = "", randomized_as: str = "") -> Amendment:
    return Amendment(
        id=unit,
        randomized_as=randomized_as,
        kind=kind,
        changes=[],
        reason=reason,
        amended_at=timestamp(),
        account=current_account(),
    )


def store_amendments(
    folder: Path, amendments: Sequence[Amendment], lists: Mapping[str, bytes] = {}, least_format: int = 1
) -> None:
    """Store the amendments, of which the last is new, with any lists that it changes. Hold the lock."""
    version = max(format_of(amendments[-1]), least_format)
    commit_locked(folder, {**amendment_files(amendments), **lists, **in_format(folder, version)})


def place_of(unit: str, units: Units, holders: Sequence[int], folder: Path) -> int:
    """Return the place of the corrected unit that has this id. `holders` are all who have ever had it."""
    if unit in units.position:
        return units.position[unit]
    if holders:
        now = listing(units.ids[place] for place in holders)
        raise InputError(f"The id '{unit}' has been corrected to {now}. If that is the unit, give that id.")
    raise InputError(f"No unit in {folder} has the id '{unit}'. {suggestion(unit, units.ids)}")


def doubts_of_shared_id(unit: str, units: Units, holders: Sequence[int]) -> list[Doubt]:
    others = [units.ids[place] for place in holders]
    if len(others) < 2:
        return []
    return [
        Doubt(
            "id-reused",
            f"More than one unit has had the id {unit}. This is about the one that has it now. The other is "
            f"now {listing(each for each in others if each != unit)}.",
        )
    ]


def place_if_unshared(unit: str, randomized: Units, amendments: Sequence[Amendment], instead: str) -> int:
    """Return the place of the one patient who has ever had this id, and has it now.

    Whoever asks may be reading an old confirmation, and no like id is suggested, since in a hurry either
    could get the wrong patient treated.
    """
    ids = amended(randomized, amendments).ids
    places = holders_of(unit, randomized, amendments)
    if not places:
        raise InputError(f"No unit has the id '{unit}'. Check it against the patient's confirmation.")
    if len(places) > 1:
        who = listing(
            f"one randomized as {randomized.ids[place]} who is now {ids[place]}" for place in places
        )
        count = "Two" if len(places) == 2 else len(places)
        raise InputError(
            f"{count} patients have had the id '{unit}': {who}. Nothing was recorded. Use {instead}."
        )
    if (now := ids[places[0]]) != unit:
        raise InputError(
            f"The id '{unit}' has been corrected to {now}. Nothing was recorded. If that is the patient, "
            f"give that id; or use {instead}."
        )
    return places[0]
