"""Finding a table's id column, and reading its ids."""

import re
from collections import Counter

from mdesign.errors import InputError
from mdesign.tables.dates import parse_date
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.meaning.repeats import visit_advice
from mdesign.tables.meaning.tags import Likeness, tag_columns
from mdesign.tables.numbers import is_number
from mdesign.tables.table import ROW_NAMES, Table

_ID_NAME = re.compile(
    r"(?i:(.*[ _.-]|subj|subject|patient|participant|record|study|unit|cluster|site|usubj)?id"
    r"|identifier|id[ _.-].*)|.*[a-z](Id|ID)"
)
_RUN_TOGETHER = re.compile(
    r"(?i)(hh|[cpsu]|case|resp|respondent|response|person|child|school|village|clinic|ind|indiv|pat|pt|part|"
    r"student|household|member|sample|facility|hospital|user|unique)id|mrn"
)
_OF_THE_SERVER = re.compile(r"(?i)_+(id|uuid|index|submission_id)|(meta[/:-])?instanceid")


def named_like_id(name: str) -> bool:
    return bool(_ID_NAME.fullmatch(name) or _RUN_TOGETHER.fullmatch(name) or made_by_server(name))


def unpadded(unit: str) -> str:
    """Return the id without its case, punctuation and leading zeros, so that P-007 and p7 agree."""
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", squeezed(unit))


def made_by_server(name: str) -> bool:
    """Say whether the column is KoBo's or ODK's number for a submission, which no later form shares."""
    return _OF_THE_SERVER.fullmatch(name) is not None


def is_distinct(table: Table, name: str) -> bool:
    return len(set(table.texts(name))) == len(table)


def mimics_row_numbers(table: Table, name: str) -> bool:
    """Say whether the column's values could be taken for row numbers, and would then name other rows."""
    numbers = list(map(str, table.positions))
    texts = table.texts(name)
    return texts != numbers and set(texts) == set(numbers)


def guess_id_column(table: Table, used_columns: set[str]) -> str | None:
    """Return the column that is likeliest to hold the ids, or None.

    The strongest hint is its name, then a first column of distinct text, then a weaker name. The columns in
    `used_columns` have other uses.
    """
    free = [name for name in table.header if name not in used_columns]
    named = [name for name in free if _ID_NAME.fullmatch(name) and not made_by_server(name)]
    if named:
        best = min(named, key=lambda name: (name.casefold() != "id", not is_distinct(table, name)))
        return table.find(best, "the id")
    weaker = [
        name for name in sorted(filter(named_like_id, free), key=made_by_server) if is_distinct(table, name)
    ]
    # Ids that only permute the row numbers would make every file of row numbers join wrongly in silence.
    plain = [name for name in weaker if not mimics_row_numbers(table, name)]
    first = [name for name in table.header[: 2 if table.header[0] == ROW_NAMES else 1][::-1] if name in free]
    for name in (*(name for name in first if name != ROW_NAMES and _is_distinct_text(table, name)), *plain):
        if not (made_by_server(name) and plain != weaker):
            return table.find(name, "the id")
    return ROW_NAMES if ROW_NAMES in first else None


def _is_distinct_text(table: Table, name: str) -> bool:
    texts = table.texts(name)
    numbers = sum(
        is_number(text) or parse_date(text, "dmy") is not None
        for text in texts[:500]
        if not re.fullmatch("0[0-9]+", text)
    )
    # A few repeats among distinct names are mistakes to report, not a sign of categories.
    return len(set(texts)) >= 0.8 * len(texts) and 2 * numbers < len(texts[:500])


def read_ids(table: Table, name: str, repeats_allowed: bool = False) -> list[str]:
    table.cells(name)  # refuses a formula with no value
    ids = table.texts(name)
    if "" in ids:
        empty = [row for row, text in enumerate(ids) if not text]
        raise InputError(
            f"{table.place(name, empty)}: the id is empty. Give the unit an id, or leave the row out with "
            "--skip-rows."
        )
    if repeats_allowed:
        return ids
    if rounded := [
        row for row, text in enumerate(ids) if "+" in text and re.fullmatch(r"\d([.,]\d+)?[Ee]\+\d\d", text)
    ]:
        raise InputError(
            f"{table.place(name, rounded)}: a spreadsheet or R has rounded or rewritten the id as "
            f"'{ids[rounded[0]]}'. Export the column again as text."
        )
    if len(set(ids)) < len(ids):
        repeated = [unit for unit, count in Counter(ids).items() if count > 1]
        rows = [row for row, text in enumerate(ids) if text == repeated[0]]
        more = f" ({len(repeated) - 1} more ids repeat)" if len(repeated) > 1 else ""
        remedy = visit_advice(table, ids, {name}) or _advice_on_repeats(table, name)
        raise InputError(f"{table.place(name, rows)}: duplicate id '{repeated[0]}'{more}. {remedy}")
    return ids


def _advice_on_repeats(table: Table, name: str) -> str:
    if not hasattr(table.reading, "cluster"):  # only the commands that plan a trial take --cluster
        return "Give each one row, and an id of its own."
    tags = tag_columns(table, (each for each in table.header if each != name and is_distinct(table, each)))
    tag = next((each for each in tags if tags[each] >= Likeness.LIKELY), None)
    other = f"use --id {quoted(tag)}" if tag else "name the right column with --id"
    return (
        f"Give each unit one row and an id of its own, or {other}. If the rows are members of clusters that "
        f"each get one arm, use --cluster {quoted(name)}."
    )
