"""Results as rows of text, for the terminal, the pages and a paper's documents alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Record = Mapping[str, Any]
WIDEST_CELL = 44
PAGE_LETTERS = 130
WIDE_PAGE_LETTERS = 108
"""As many as fit where a reader lacks the font, and gets a wider one."""
LONGEST_WORD = 14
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
        least = self.least_shares()
        if sum(least) >= 1:
            return [each / sum(least) for each in least]
        wanted = [width / max(sum(widths), PAGE_LETTERS) for width in widths]
        extra = [max(own - floor, 0) for own, floor in zip(wanted, least, strict=True)]
        granted = min((1 - sum(least)) / (sum(extra) or 1), 1)
        return [floor + granted * more for floor, more in zip(least, extra, strict=True)]

    def least_shares(self) -> list[float]:
        """Return the share of a page that each column needs, in a wide font, if no number is to break."""
        longest = [
            max((len(word) for cell in cells for word in cell.split()), default=0)
            for cells in zip(self.header, *self.rows, strict=True)
        ]
        return [(min(letters, LONGEST_WORD) + 2) / WIDE_PAGE_LETTERS for letters in longest]
