"""Users' text and results as plain, safe strings."""

import re

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Return the text with control characters spelt out, so no id can steer a terminal or break an SVG."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def with_minus_signs(text: str) -> str:
    """Return the text with a true minus before each negative number. A line may break after a hyphen."""
    return re.sub(r"((?<![\w%)-])|(?<=[0-9]e))-(?=[0-9])", "\u2212", text)


def figure(value: object, digits: int = 3) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"
    return f"{value:,}" if isinstance(value, int) else printable(str(value))


def percent(share: float) -> str:
    """Return the share as a percentage to three digits, so that a small one is never shown as 0%."""
    return f"{float(f'{100 * share:.3g}'):.10f}".rstrip("0").rstrip(".") + "%"


def capitalized(text: str) -> str:
    """Return the text with a capital first letter, and the rest as it was."""
    return text[:1].upper() + text[1:]


def sentences_of(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z])", text)


def phrase(*parts: str | None, by: str = " ") -> str:
    """Return the parts that are not empty, joined by `by`."""
    return by.join(filter(None, parts))


def without_id(text: str, *ids: str) -> str:
    """Return a user's own words with these ids blanked. One of under three letters may be any number."""
    for each in ids:
        if len(each) >= 3:
            text = re.sub(rf"(?<!\w){re.escape(each)}(?!\w)", "[id]", text)
    return text
