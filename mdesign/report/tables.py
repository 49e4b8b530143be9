"""Results as rows of text, for the terminal, the pages and a paper's documents alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

Record = Mapping[str, Any]
WIDEST_CELL = 44
PAGE_LETTERS = 130
WIDE_PAGE_LETTERS = 108
"""As many as fit where a reader lacks the font, and gets a wider one."""
UPRIGHT_PAGE_LETTERS = 96
"""As many as fit across a printed web page, which is the narrowest of the documents."""
LONGEST_WORD = 14
INDENT_LETTERS = 2
LABEL_LETTERS = 16
"""The least that a printed web page gives to the first column."""
FEW_ARMS = 3
"""Up to this many arms stand side by side in one table, with their comparisons."""


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    explanation: str = ""
    """Its footnotes, one to a line."""
    figures: bool = True
    """Whether all columns but the first are set to the right."""
    indented: Sequence[int] = ()
    """The rows that belong under the one above."""
    records: Sequence[Record] = ()
    """The figures behind it, unrounded and under fixed names."""
    trial: str | None = None
    """The title of its trial, which heads a document of such tables."""

    def stays_with_next(self, row: int) -> bool:
        """Say whether no page may end after this row. A row that is held past a page's end is lost."""
        is_heading = row not in self.indented and row + 1 in self.indented
        return is_heading or row in (0, len(self.rows) - 1)

    def column_shares(self) -> list[float]:
        """Return each column's share of a page's width, by how much it holds.

        A heading may break between words.
        """
        widths = [
            min(
                max(max(map(len, heading.split()), default=0), len(heading) / 2, *map(len, cells)),
                WIDEST_CELL,
            )
            + 4
            for heading, *cells in zip(self.header, *self.rows, strict=True)
        ]
        whole = self.least_shares(WIDEST_CELL)
        least = whole if sum(whole) < 1 else self.least_shares()
        if sum(least) >= 1:
            return [each / sum(least) for each in least]
        wanted = [width / max(sum(widths), PAGE_LETTERS) for width in widths]
        extra = [max(own - floor, 0) for own, floor in zip(wanted, least, strict=True)]
        granted = min((1 - sum(least)) / (sum(extra) or 1), 1)
        return [floor + granted * more for floor, more in zip(least, extra, strict=True)]

    def least_shares(self, longest: int = LONGEST_WORD) -> list[float]:
        """Return the share of a page that each column needs, in a wide font, if no number is to break."""
        return [letters / WIDE_PAGE_LETTERS for letters in self.least_letters(longest)]

    def least_letters(self, longest: int) -> list[float]:
        """Return the room that each column needs, with its margins, for words of up to this length."""
        columns = [list(map(_longest_word, cells)) for cells in zip(self.header, *self.rows, strict=True)]
        for row in self.indented:
            columns[0][row + 1] += INDENT_LETTERS
        return [min(max(letters), longest) + 2 for letters in columns]

    def in_parts(self, widths: Sequence[float], room: float, together: int) -> list["TextTable"]:
        """Return the table in as few parts as fit the room, each with the first column and the footnotes.

        The last columns hold an estimate and its interval, so `together` of them share a part if they can.
        """
        groups = _grouped(widths, room)
        if len(groups) == 1:
            return [self]
        least = min(together, len(groups[-1]))
        while room > 0 and len(evener := _grouped(widths, room)) == len(groups) and len(evener[-1]) >= least:
            groups, room = evener, room - 1
        first, *others = (self._of_columns([0, *group]) for group in groups)
        return [first, *(replace(each, title=f"{self.title}, continued", records=()) for each in others)]

    def _of_columns(self, columns: Sequence[int]) -> "TextTable":
        header, *rows = ([row[column] for column in columns] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows)


def _longest_word(cell: str) -> float:
    """Return its width in digits. Capitals, m and w are broader than those."""
    widths = (sum(1.4 if each.isupper() or each in "mw" else 1 for each in word) for word in cell.split())
    return max(widths, default=0)


def _grouped(widths: Sequence[float], room: float) -> list[list[int]]:
    """Return the columns after the first, in runs that fit beside it. The last run is the fullest."""
    groups: list[list[int]] = [[]]
    for column in range(len(widths) - 1, 0, -1):
        if groups[0] and sum(widths[each] for each in (0, column, *groups[0])) > room:
            groups.insert(0, [])
        groups[0].insert(0, column)
    return groups


def for_paper(tables: Iterable[TextTable], arms: int) -> list[TextTable]:
    """Return the tables, with those that many arms make wider than a page in parts."""
    if arms <= FEW_ARMS:
        return list(tables)
    parts = []
    for table in tables:
        widths = [LABEL_LETTERS, *table.least_letters(WIDEST_CELL)[1:]]
        parts += table.in_parts(widths, UPRIGHT_PAGE_LETTERS, together=4)
    return parts
