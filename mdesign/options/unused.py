"""How a command says that an option was given to no effect."""

from collections.abc import Container, Iterable

from mdesign.options.declaring import flag_of

Rule = tuple[str, object, str]
"""An option's name, whether it applies to this run, and what it serves."""


def unused_notes(given: Container[str], rules: Iterable[Rule]) -> list[str]:
    return [
        f"{flag_of(name)} has no effect here: it serves {serves}."
        for name, applies, serves in rules
        if name in given and not applies
    ]
