"""What a declared study says of each column before it has a patient."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from mdesign.errors import listing
from mdesign.options.declaring import Names, Option, Schema
from mdesign.text import printable

_FIRST_DAY = datetime.date(1970, 1, 1)
_LIKE_A_DATE = re.compile(r"\w+([-/. ])\w+,?\1\d+.*")


def days_of(text: str) -> float:
    """Return a date as days since 1970. Raise ValueError unless it is written as 2025-03-31 is."""
    date = datetime.date.fromisoformat(text)
    if date.isoformat() != text:  # 20250331 is ISO too, but may as well be a number
        raise ValueError(text)
    return float((date - _FIRST_DAY).days)


def date_of(days: float) -> datetime.date:
    return _FIRST_DAY + datetime.timedelta(days)


def _number_or_date(given: Any, as_number: Callable[[Any], float]) -> float | str:
    text = str(given).removesuffix(" 00:00:00")
    if not _LIKE_A_DATE.fullmatch(text):
        return as_number(given)
    try:
        days_of(text)
    except ValueError:
        raise ValueError(f"{text[:60]!r} is no date in the form 2025-03-31. Write it so") from None
    return text


class _NumberOrDate:
    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        number = core_schema.float_schema(ge=-1e100, le=1e100, allow_inf_nan=False)
        return core_schema.no_info_wrap_validator_function(_number_or_date, number)


Bound = Annotated[float | str, _NumberOrDate()]
"""A number, or a date as ISO text."""


@dataclass(frozen=True, kw_only=True)
class DeclaredColumn(Schema):
    """A number or a date with its range, or a label with its levels. Both ends of a range are allowed.

    A unit's date is held as a number: its days since 1970.
    """

    min: Bound | None = None
    max: Bound | None = None
    levels: Names | None = None
    label: Annotated[str | None, Option(None, "What the enrolment form calls the column.", since=5)] = None

    def __post_init__(self) -> None:
        has_range = self.min is not None or self.max is not None
        if has_range == (self.levels is not None):
            raise ValueError(
                "give a column either its range, as in {min: 18, max: 90}, or its levels, as in "
                "{levels: [Leeds, York]}"
            )
        low, high = self.ends
        if low is not None and high is not None:
            if isinstance(self.min, str) != isinstance(self.max, str):
                raise ValueError("one of min and max is a date, and the other a number. Make them alike")
            if low >= high:
                raise ValueError(
                    f"min is {self.spelt(low)}, and should be below max, which is {self.spelt(high)}"
                )
        if self.levels is not None and not (self.levels and all(self.levels)):
            raise ValueError("'levels' is empty, or holds an empty level. Name each one")
        if self.label is not None and (not self.label.strip() or printable(self.label) != self.label):
            raise ValueError("'label' is empty, or holds a control code. Type it again, or leave it out")

    @property
    def takes_dates(self) -> bool:
        return isinstance(self.min, str) or isinstance(self.max, str)

    @property
    def since(self) -> int:
        return 5 if self.takes_dates else 1

    @property
    def ends(self) -> tuple[float | None, float | None]:
        """Return the range in the numbers that units hold."""
        low, high = (days_of(end) if isinstance(end, str) else end for end in (self.min, self.max))
        return low, high

    def allows(self, value: str | float) -> bool:
        if isinstance(value, str):
            return value in (self.levels or ())
        low, high = self.ends
        is_low = low is not None and value < low
        is_high = high is not None and value > high
        return not (self.levels or is_low or is_high)

    def spelt(self, value: str | float | None) -> str:
        """Return a unit's value for a sentence: a level, a number, a date as 2025-03-31, or 'missing'."""
        if value is None:
            return "missing"
        if isinstance(value, str):
            return value
        return str(date_of(value)) if self.takes_dates else f"{value:.10g}"

    @property
    def in_words(self) -> str:
        if self.levels:
            return listing(self.levels, len(self.levels))
        low, high = map(self.spelt, self.ends)
        if self.min is None:
            return f"{high} or earlier" if self.takes_dates else f"at most {high}"
        if self.max is None:
            return f"{low} or later" if self.takes_dates else f"at least {low}"
        return f"{low} to {high}"
