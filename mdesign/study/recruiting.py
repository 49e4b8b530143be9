"""Whether a trial may take more units: it must not be closed, or full."""

from collections.abc import Sequence

from mdesign.errors import InputError
from mdesign.study.amendments import CLOSED, REOPENED
from mdesign.study.records import Amendment


class NotEnrollingError(InputError):
    """A refusal that is no fault of the unit's. `for_site` says it with no count, path or reason."""

    def __init__(self, for_office: str, for_site: str) -> None:
        super().__init__(for_office)
        self.for_site = for_site


def closure(amendments: Sequence[Amendment]) -> Amendment | None:
    """Return the amendment that closed recruitment, unless a later one reopened it."""
    last = next((each for each in reversed(amendments) if each["kind"] in (CLOSED, REOPENED)), None)
    return last if last and last["kind"] == CLOSED else None


def check_open(amendments: Sequence[Amendment]) -> None:
    if closed := closure(amendments):
        raise NotEnrollingError(
            f"Recruitment was closed on {closed['amended_at'][:10]} ({closed['reason']}). Nobody was "
            "enrolled. To go on, record that with: mdesign amend DIR --reopen --reason TEXT",
            "Recruitment to this trial is closed.",
        )


def check_room_for(new: int, enrolled: int, size: int | None) -> None:
    if size is not None and enrolled + new > size:
        fewer = f"Give at most {size - enrolled:,} new unit(s), or raise" if enrolled < size else "Raise"
        raise NotEnrollingError(
            f"The trial's size is {size:,}, and it has {enrolled:,} units, so it cannot take {new:,} more. "
            f"Nobody was enrolled. {fewer} 'size' in its config and record that with: mdesign amend DIR "
            "--config REVISED.yaml --reason TEXT",
            "This trial has all the patients that it needs.",
        )


def recruitment_in_words(amendments: Sequence[Amendment], enrolled: int, size: int | None) -> list[str]:
    """Return a sentence for the audit if recruitment is closed or has a cap, or else nothing."""
    closed = closure(amendments)
    if not (closed or size):
        return []
    state = "closed" if closed else "full" if enrolled == size else "open"
    return [f"recruitment is {state}, with {enrolled:,}{f' of at most {size:,}' if size else ''} units"]
