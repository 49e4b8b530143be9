"""A warning, with a kind by which code can tell it from the others."""

from collections.abc import Iterable
from typing import Self


class Doubt(str):
    """The text of a warning. Its wording may change, so code asks only for its `kind` and its `columns`."""

    kind: str
    """A few words with hyphens, such as 'visit-order'. Once released, it keeps its meaning."""
    columns: tuple[str, ...]
    """The columns of the user's file that it is about."""

    def __new__(cls, kind: str, text: str, columns: Iterable[str] = ()) -> Self:
        doubt = super().__new__(cls, text)
        doubt.kind = kind
        doubt.columns = tuple(columns)
        return doubt

    def __getnewargs__(self) -> tuple[str, str, tuple[str, ...]]:  # type: ignore[override]
        return self.kind, str(self), self.columns
