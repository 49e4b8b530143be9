"""A column's name as it must be typed in a command."""

import re
import shlex


def quoted(word: str) -> str:
    """Return the word for a shell. Double quotes serve on Windows too, so they are used where safe."""
    if re.fullmatch(r"[\w.,:/=+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
