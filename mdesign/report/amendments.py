"""An amendment in words, for the terminal, the audit and the page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mdesign.text import without_id

if TYPE_CHECKING:
    from mdesign.study.records import Amendment, Correction


def _spelt(value: str | float | None) -> str:
    return "missing" if value is None else value if isinstance(value, str) else f"{value:.10g}"


def _correction(change: "Correction") -> str:
    was, now = change.get("as_dates") or (_spelt(change["was"]), _spelt(change["now"]))
    return f"{change['column']} corrected from {was} to {now}"


def _bracketed(words: str | float | None) -> str:
    """Return a range or a list of levels so that its ends show. A plain number needs no such help."""
    return str(words) if str(words).isdecimal() else f"[{words}]"


def _changes(each: "Amendment") -> str:
    if "declared" in each:
        return "; ".join(
            f"{one['column']} changed from {_bracketed(one['was'])} to {_bracketed(one['now'])}"
            for one in each["changes"]
        )
    return "; ".join(map(_correction, each["changes"]))


def _done(each: "Amendment") -> str:
    retired = ", ".join(each.get("retired", []))
    if "retracts" in each:
        return f"no longer recorded as {' or '.join(each['retracts'])}"
    if "replacement" in each:
        return f"kit {retired} replaced by {each['replacement']}"
    return f"kit(s) {retired} retired" if retired else _changes(each) or each["kind"]


def amendment_sentence(each: "Amendment") -> str:
    subject = "the declaration" if "declared" in each else each["id"] or "the trial"
    return f"{subject}: {_done(each)}, on {each['amended_at'][:10]} by {each['account']} ({each['reason']})."


def unnamed_amendments(amendments: Sequence["Amendment"]) -> list[str]:
    """Return each amendment for a page. With no ids there, one that was retracted must itself say so."""
    from mdesign.study.amendments import IN_ERROR, WITHDRAWN, leavings

    standing = {id(each) for of_unit in leavings(amendments).values() for each in of_unit}

    def ending(each: "Amendment") -> str:
        is_retracted = each["kind"] in (WITHDRAWN, IN_ERROR) and id(each) not in standing
        return ", which was later retracted" if is_retracted else ""

    return [_unnamed(each) + ending(each) for each in amendments]


def _unnamed(each: "Amendment") -> str:
    """Return what was done and why, with no id, value, kit or account."""
    if "declared" in each:
        done = f"In the declaration, {_changes(each)}"
    elif each["changes"]:
        done = f"A unit's {', '.join(one['column'] for one in each['changes'])} was corrected"
    elif "retracts" in each:
        done = f"A unit is {_done(each)}"
    elif "replacement" in each:
        done = "A unit's kit was replaced"
    elif "retired" in each:
        done = f"{len(each['retired']):,} unused kit(s) were retired"
    elif each["id"]:
        done = f"A unit was {each['kind']}"
    else:
        done = f"{each['kind'].capitalize()} on {each['amended_at'][:10]}"
    return f"{done} ({without_id(each['reason'], each['id'], each['randomized_as'])})"
