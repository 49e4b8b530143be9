"""The interim looks that a study's folder records. Each is written once, and names the one before it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from mdesign.doubt import Doubt
from mdesign.study.stored import (
    LAST_LOOK,
    LOOKS,
    TEST_RECORD,
    damaged,
    last_number,
    read_sealed,
    read_stored,
    sealed,
    sha256,
    unsealed,
)


class _Decision(TypedDict):
    number: int
    information: float
    alpha_spent: float
    share_stopped: float
    boundary: float
    stop: bool


class LookEntry(_Decision):
    """What test.json says of a look."""

    conditional_power: float | None
    futile: bool


class MonitoringEntry(TypedDict):
    """What test.json says of all the looks so far."""

    looks: int
    stopped_at: int | None
    closed: bool
    covered: bool
    last_look: LookEntry
    sequential: dict[str, float | None] | None
    overrun: int | None


class LookRecord(_Decision):
    """The fields that are not required came with version 1.4.0."""

    spending: str
    alpha: float
    is_two_sided: bool
    p_value: float
    units_randomized: int
    units_analysed: int
    stopped: list[str]
    observations: int
    departures: list[str]
    outcomes_sha256: str
    follows: str
    taken_at: str
    account: str
    files: dict[str, str]
    mdesign_version: str
    conditional_power: NotRequired[float | None]
    futile: NotRequired[bool]
    reason: NotRequired[str | None]
    estimate: NotRequired[float | None]
    ci_low: NotRequired[float | None]
    ci_high: NotRequired[float | None]


def has_ended(looks: Sequence[LookRecord]) -> bool:
    return bool(looks) and (looks[-1]["stop"] or looks[-1]["information"] == 1)


def ended_early(looks: Sequence[LookRecord]) -> bool:
    return has_ended(looks) and (looks[-1]["information"] < 1 or bool(looks[-1].get("reason")))


def looks_known_to(test: Mapping[str, Any]) -> int:
    """Return the number of looks that had been taken when this test.json was written."""
    return int((test.get("monitoring") or {}).get("looks") or (test.get("look") or {}).get("number") or 0)


def departure_of_look(look: LookRecord) -> str:
    """Return a sentence on how the look departed from the plan, or an empty text."""
    options = ", ".join(look["departures"])
    return options and f"Look {look['number']} departed from the plan in: {options}."


def look_file(number: int, ending: str = ".json") -> str:
    return f"{LOOKS}/{number}{ending}"


def last_hash(registration: str, looks: Sequence[LookRecord]) -> str:
    """Return what the next look must follow."""
    return sha256(sealed(looks[-1])) if looks else registration


def look_files(look: LookRecord) -> dict[str, bytes]:
    return {look_file(look["number"]): sealed(look), LAST_LOOK: f"{look['number']}\n".encode()}


def read_looks(folder: Path, registration: str) -> list[LookRecord]:
    """Return the looks in order. Raise if one is missing, edited, or of another study."""
    numbers = [last_number(folder / LOOKS)]
    if (folder / LAST_LOOK).exists():
        if not (marked := read_stored(folder / LAST_LOOK).strip()).isdigit():
            raise damaged(folder / LAST_LOOK, "holds no number")
        numbers.append(int(marked))
    # A copy that was made with `cp *` lacks that hidden file.
    numbers.append(looks_known_to(unsealed(folder / TEST_RECORD) or {}))
    looks: list[LookRecord] = []
    for number in range(1, max(numbers) + 1):
        look = read_sealed(folder / look_file(number))
        if (look.get("number"), look.get("follows")) != (number, last_hash(registration, looks)):
            raise damaged(
                folder / look_file(number), "does not follow from the design and the looks before it"
            )
        looks.append(look)
    return looks


def doubts_after_end(folder: Path) -> list[Doubt]:
    """Return a warning for whoever enrols after the last look. It does not say what that look found."""
    last = unsealed(folder / look_file(last_number(folder / LOOKS)))
    if not (last and has_ended([last])):
        return []
    text = (
        "The trial has had its last look. If recruitment has ended, record that with 'mdesign amend --close'."
    )
    return [Doubt("enrolled-after-end", text)]
