"""What a recruiter has entered, held to the declaration one field at a time."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mdesign.options.columns import DeclaredColumn, days_of
from mdesign.options.design import Settings
from mdesign.study.declaration import site_column
from mdesign.tables.formats.cells import tidy
from mdesign.tables.meaning.labels import level_key
from mdesign.text import printable

LONGEST_ID = 64
_NUMBER = re.compile(r"[+-]?([0-9]{1,18}([.,][0-9]+)?|[.,][0-9]+)")
_PERHAPS_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
Value = str | float | None
"""A level, a number, or a date as ISO text."""


@dataclass
class RefusalError(Exception):
    """Why a request was refused, in words that are safe to show to whoever sent it."""

    status: int
    message: str
    fields: dict[str, str] = field(default_factory=dict)


class ClosedError(RefusalError):
    """The site can enrol nobody at present."""


def id_of(given: Any) -> str:
    """Return the id as the study would store it. Raise ValueError, with the remedy, if it is none."""
    if isinstance(given, bool) or not isinstance(given, str | int) or not (unit := tidy(str(given))):
        raise ValueError("Give the patient's id.")
    if printable(unit) != unit or len(unit) > LONGEST_ID or unit[0] in "=+-@":
        raise ValueError(f"Give an id of at most {LONGEST_ID} plain letters and digits.")
    return unit


def _date(given: Any, column: DeclaredColumn) -> str:
    try:
        days = days_of(str(given).strip())
    except ValueError:
        raise ValueError("Give a date, in the form 2025-03-31.") from None
    if not column.allows(days):
        raise ValueError(f"The trial takes {column.in_words}. Check the date.")
    return column.spelt(days)


def _value(given: Any, column: DeclaredColumn, may_be_missing: bool) -> Value:
    if given is None or (isinstance(given, str) and not given.strip()):
        if may_be_missing:
            return None
        raise ValueError("Give a value.")
    if column.levels:
        known = {level_key(level): level for level in column.levels}
        if isinstance(given, str | int | float) and (level := known.get(level_key(tidy(str(given))))):
            return level
        raise ValueError(f"Choose one of: {column.in_words}.")
    if column.takes_dates:
        return _date(given, column)
    if isinstance(given, str) and _PERHAPS_THOUSANDS.fullmatch(given.strip()):
        raise ValueError("That comma could mark thousands or decimals. Leave it out, or use a point.")
    if isinstance(given, str) and _NUMBER.fullmatch(given.strip()):
        given = float(given.strip().replace(",", "."))
    if isinstance(given, bool) or not isinstance(given, int | float) or not abs(given) < 1e100:
        raise ValueError("Give a plain number, such as 63 or 1.5.")
    if math.isnan(given) or not column.allows(given):
        raise ValueError(f"The trial takes {column.in_words}. Check the value.")
    return float(given)


def checked_entry(
    given: Mapping[str, Any], settings: Settings, columns: Mapping[str, DeclaredColumn], site: str | None
) -> dict[str, Value]:
    """Return the id and every value, with the recruiter's own site. Raise with each field's fault."""
    id_name = settings.id or "id"
    of_sites = site_column(settings)
    entry: dict[str, Value] = {}
    if (
        of_sites
        and given.get(of_sites) not in (None, "")
        and level_key(tidy(str(given[of_sites]))) != level_key(site or "")
    ):
        raise RefusalError(403, f"You may enrol only for {site}.", {of_sites: f"This must be {site}."})
    faults = {
        printable(name)[:LONGEST_ID]: "The trial has no such field."
        for name in given
        if name not in (id_name, *columns)
    }
    for name in (id_name, *columns):
        try:
            if name == id_name:
                entry[name] = id_of(given.get(name))
            else:
                entry[name] = (
                    site
                    if name == of_sites
                    else _value(given.get(name), columns[name], settings.missing == "impute")
                )
        except ValueError as fault:
            faults[name] = str(fault)
    if faults:
        raise RefusalError(422, "Nobody was enrolled. Correct the values that are marked.", faults)
    return entry
