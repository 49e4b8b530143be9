"""The columns that a person would balance, for advice to one who named none."""

import json
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from mdesign.errors import listing
from mdesign.tables.meaning.columns import numbers_or_none
from mdesign.tables.meaning.missing import missing_cells
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.meaning.tags import Likeness, tag_columns
from mdesign.tables.table import Table
from mdesign.text import phrase

FEWEST_GROUPS = 4


@dataclass(frozen=True)
class Choice:
    left_out: list[str]
    advice: str
    """Sentences with the flags to add, or nothing if no column is better left out."""


def choose_columns(
    table: Table, names: list[str], kept: set[str], needs_id: bool, ignores_groups: bool
) -> Choice:
    """Return which of `names` to balance: no tags, remarks or cages. Those in `kept` have a stated use."""
    free = [name for name in names if name not in kept]
    tags = [name for name, likeness in tag_columns(table, free).items() if likeness is Likeness.PLAIN]
    remarks = [name for name in free if name not in tags and _holds_remarks(table, name)]
    groups = [name for name in free if not (ignores_groups or name in remarks) and _names_groups(table, name)]
    left_out = [name for name in names if name in (*tags, *remarks, *groups)]
    covariates = [name for name in names if name not in left_out]
    if not left_out:
        return Choice([], "")
    flags = phrase(
        f"--id {quoted(tags[0])}" if tags and needs_id else "",
        f"--covariates {quoted(','.join(covariates))}" if covariates else '--covariates "" --method complete',
    )
    if any("," in name for name in covariates):  # the flag would split such a name
        listed = json.dumps(covariates, ensure_ascii=False)
        flags = f"{flags.partition('--covariates')[0]}--config FILE, with the line `covariates: {listed}`"
    # The flags end their line, so that no full stop is copied with them.
    advice = (
        f"Every column is balanced unless you name some. To leave out {listing(map(repr, left_out))}, add: "
        f"{flags}"
    )
    if groups:
        advice += (
            f"\nIf each '{groups[0]}' gets one arm as a whole, add --cluster {quoted(groups[0])} too. To "
            f"split each among the arms, add --strata {quoted(groups[0])} instead."
        )
    return Choice(left_out, advice)


def _holds_remarks(table: Table, name: str) -> bool:
    """Say whether the column is mostly empty, or is text that seldom repeats."""
    cells = table.columns[table.header.index(name)]
    gaps = missing_cells(table, cells)
    texts = [text for text, cell in zip(table.texts(name), cells, strict=True) if cell not in gaps]
    if 2 * len(texts) < len(table):
        return True
    words = {text for text in texts if text[:1].isalpha()}
    return len(words) > max(5, len(texts) / 2) and numbers_or_none(table, name) is None


def _names_groups(table: Table, name: str) -> bool:
    """Say whether the rows fall into several groups that are listed together, or are all of one size."""
    texts = table.texts(name)
    sizes = Counter(texts)
    if not FEWEST_GROUPS <= len(sizes) <= len(texts) / 2:
        return False
    return len(list(groupby(texts))) == len(sizes) or len(set(sizes.values())) == 1
