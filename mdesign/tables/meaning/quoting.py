"""Names and values as they must be typed in a command."""

import re
import shlex
from collections.abc import Iterable


def quoted(word: str) -> str:
    """Return the word for a shell. Double quotes serve on Windows too, so they are used where safe."""
    return word if re.fullmatch(r"[\w.,:/=+-]+", word) else _in_quotes(word)


def where_flags(column: str, values: Iterable[str]) -> str:
    """Return the flags that keep the rows with these values."""
    return " ".join(f"--where {_in_quotes(f'{column}={value}')}" for value in values)


def _in_quotes(word: str) -> str:
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
