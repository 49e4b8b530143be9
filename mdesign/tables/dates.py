"""Dates as days since 1970."""

import re
from datetime import datetime
from typing import Literal

Order = Literal["dmy", "mdy"]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{4}|\d{1,2})"
    r"(?:[t ](\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(am|pm)?(?:z| ?([-+])(\d\d):?(\d\d)?)?)?",
    re.ASCII,
)


def parse_date(cell: str, order: Order) -> float | None:
    """Return the cell's date as days since 1970, or None if it is no date.

    `order` matters only where day and month are both numbers and the year comes last. A time zone is
    honoured.
    """
    match = _DATE.fullmatch(re.sub(r"^(\d\d?)([a-z]{3})(\d{4})$", r"\1 \2 \3", cell.lower()))
    if match is None:
        return None
    first, second, third = match.group(1, 2, 3)
    if len(first) == 4 and first.isdigit():
        year = first
        month = second
        day = third
    elif first.isalpha() or (order == "mdy" and second.isdigit()):
        month = first
        day = second
        year = third
    else:
        day = first
        month = second
        year = third
    hour, minute, seconds = (int(part or 0) for part in match.group(4, 5, 6))
    hour = hour % 12 + 12 * (match[7] == "pm") if match[7] else hour
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        # Two-digit years are read as spreadsheets read them: 1930 to 2029.
        full_year = int(year) + {2: 1900 if int(year) >= 30 else 2000, 4: 0}[len(year)]
        moment = datetime(full_year, number, int(day), hour, minute, seconds)
    except (ValueError, KeyError):
        return None
    ahead = int(f"{match[8] or '+'}1") * (int(match[9] or 0) + int(match[10] or 0) / 60)
    return (moment - datetime(1970, 1, 1)).total_seconds() / 86_400 - ahead / 24


def is_date(cell: str) -> bool:
    """Say whether the cell is a date with the day first or with the month first."""
    return any(parse_date(cell, order) is not None for order in ("dmy", "mdy"))
