"""A warning, with a kind by which code can tell it from the others."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from mdesign.text import sentences_of


class Doubt(str):
    """The text of a warning. Its wording may change, so code asks only for its `kind` and its `columns`."""

    kind: str
    """A few words with hyphens, such as 'visit-order'. Once released, it keeps its meaning."""
    columns: tuple[str, ...]
    """The columns of the user's file that it is about."""
    ids: str
    """The part of its text that names units, which a page leaves out."""

    def __new__(cls, kind: str, text: str, columns: Iterable[str] = (), ids: str = "") -> Self:
        doubt = super().__new__(cls, text)
        doubt.kind = kind
        doubt.columns = tuple(columns)
        doubt.ids = ids
        return doubt

    def __getnewargs__(self) -> tuple[str, str, tuple[str, ...]]:  # type: ignore[override]
        return self.kind, str(self), self.columns

    def reworded(self, text: str) -> "Doubt":
        return Doubt(self.kind, text, self.columns, self.ids)

    def without_ids(self) -> "Doubt":
        return Doubt(self.kind, self.replace(self.ids, ""), self.columns)


def as_doubt(warning: str) -> Doubt:
    return warning if isinstance(warning, Doubt) else Doubt("other", warning)


def said_once(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Return one warning of each kind. It has what each says, and then the ending that they share."""
    by_kind: dict[str, list[Doubt]] = {}
    for each in dict.fromkeys(map(as_doubt, doubts)):
        by_kind.setdefault(each if each.kind == "other" else each.kind, []).append(each)
    return list(map(_joined, by_kind.values()))


def _joined(alike: list[Doubt]) -> Doubt:
    texts = list(map(sentences_of, alike))
    ending = texts[0][1:]
    while not all(len(each) > len(ending) and each[len(each) - len(ending) :] == ending for each in texts):
        ending = ending[1:]
    own = [sentence for each in texts for sentence in each[: len(each) - len(ending)]]
    columns = dict.fromkeys(name for each in alike for name in each.columns)
    return Doubt(alike[0].kind, " ".join([*own, *ending]), columns)


def with_kinds(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the record as it is published: its warnings are plain text, with their kinds beside them."""
    if "warning_kinds" in record:
        return dict(record)
    kinds = [as_doubt(each).kind for each in record["warnings"]]
    return {**record, "warnings": list(map(str, record["warnings"])), "warning_kinds": kinds}
