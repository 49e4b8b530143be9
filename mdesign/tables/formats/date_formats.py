"""Dates and times in Stata, SAS and SPSS files, whatever format displays them.

Each program stores a count from its own epoch, and only the format says so. The reader converts the commonest
formats, and leaves the others as plain numbers.
"""

import datetime
import re
from typing import Any

_1960 = datetime.datetime(1960, 1, 1)
_1582 = datetime.datetime(1582, 10, 14)
_DAY = 86_400.0
_SAS_DATETIMES = (
    r"datetime|dateampm|mdyampm|dt(date|monyy|wkdatx|year|yyqc)|(e|b|is)8601(d[tnxz]|lx)|nldatm\w*|\w{3}dfdt"
)
_SAS_DATES = (
    r"date|(ddmmyy|mmddyy|yymmdd|mmyy|yymm|yyqr?)[bcdnps]?|(e|b|is)8601da|(word|week)dat[ex]|week[uvw]|monyy|yymon|"
    r"julian|julday|day|downame|weekday|month|monname|qtrr?|year|nldate\w*|\w{3}df(dd|de|my|wdx|wkx)|minguo|nengo"
)
_SAS = [(rf"(?i)({_SAS_DATETIMES})[\d.]*", _1960, 1.0), (rf"(?i)({_SAS_DATES})[\d.]*", _1960, _DAY)]
_FORMATS: dict[str, list[tuple[str, datetime.datetime, float]]] = {
    "dta": [(r"%-?t?d.*", _1960, _DAY), (r"%-?t[cC].*", _1960, 1e-3)],
    "sav": [(r"(?i)([aejs]?date|datetime|ymdhms|moyr|qyr|wkyr)[\d.]*", _1582, 1)],
    "xport": _SAS,
    "sas7bdat": _SAS,
}
"""For each kind of file: a family of formats, its epoch, and the seconds in its unit."""


def as_dates(column: list[Any], extension: str, display_format: str) -> list[Any]:
    """Return the column with its numbers as dates, if its format shows that they are."""
    for pattern, epoch, seconds in _FORMATS.get(extension, ()):
        if re.fullmatch(pattern, display_format):
            return [_as_date(each, epoch, seconds) for each in column]
    return column


def _as_date(value: Any, epoch: datetime.datetime, seconds: float) -> Any:
    """Return a number as a date and time. One beyond any calendar, as a code for missing may be, is kept."""
    if not isinstance(value, int | float):
        return value
    try:
        return epoch + datetime.timedelta(seconds=round(value * seconds))
    except (OverflowError, ValueError):
        return value
