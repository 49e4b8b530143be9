"""Joining a table's rows to a design's units: by id where one join is plausible, or by a proven order."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Units
from mdesign.tables.dates import parse_date
from mdesign.tables.formats.grid import stored
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.former_ids import explain_former_ids, question_former_ids
from mdesign.tables.meaning.ids import guess_id_column, named_like_id, read_ids
from mdesign.tables.meaning.labels import texts_of
from mdesign.tables.meaning.own_rows import ROW_NUMBER, has_own_rows, with_row_numbers
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.table import ROW_NAMES, Table


@dataclass(frozen=True, eq=False)
class Joined:
    """A table whose rows have each been matched to a unit of the design."""

    table: Table
    unit: np.ndarray
    """The position among the units of each row."""
    id_column: str
    key: "_Key"

    @property
    def joined_to(self) -> str:
        return self.key.name

    def without(self, rows: list[int], reason: str) -> "Joined":
        return replace(self, table=self.table.without(rows, reason), unit=np.delete(self.unit, rows))


class _Key:
    """One value for each unit, by which rows can be matched."""

    def __init__(self, name: str, values: Sequence[str]) -> None:
        self.name = name
        self.values = values
        self.exact = {value: k for k, value in enumerate(values)}

    def find(self, table: Table, column: str) -> np.ndarray:
        """Return the position of each row's unit, or -1 where there is no match.

        The cells' stored values serve if they match more rows than the text that is shown.
        """
        found = self._look_up(table.texts(column))
        if found.min() < 0 and not table.delimiter:
            other = self._look_up([str(stored(cell)) for cell in table.columns[table.header.index(column)]])
            return other if (other >= 0).sum() > (found >= 0).sum() else found
        return found

    def _look_up(self, texts: list[str]) -> np.ndarray:
        found = np.array([self.exact.get(text, -1) for text in texts])
        if found.min() < 0:
            uses = Counter(value.casefold() for value in self.values)
            folded = {value.casefold(): k for value, k in self.exact.items() if uses[value.casefold()] == 1}
            found = np.where(found < 0, [folded.get(text.casefold(), -1) for text in texts], found)
        return found


def join_rows(
    table: Table,
    units: Units,
    asked: str | None,
    used_columns: set[str],
    extra_ids: str | None = None,
    repeats_allowed: bool = True,
) -> Joined:
    """Return the table with each row matched to a unit by its id.

    `extra_ids` says what to do with unknown ids, and is None for a table that has no such option.
    """
    id_key = _Key(
        f"the design's '{units.id_name}'" if units.id_name else "the design's row numbers", units.ids
    )
    if key_name := asked or joint_key(table, units):
        table, asked = table.with_key(key_name, "--id")
    others = {
        squeezed(name): _Key(f"the design's '{name}'", values)
        for name, values in _other_keys(units, table).items()
    }
    name = asked or _id_column(table, units, id_key, others, used_columns)
    if name == ROW_NUMBER:
        table = with_row_numbers(table)
    key = others.get(squeezed(name), id_key)
    aliases = {squeezed(column.name) for column in units.aliases} & others.keys()
    if (
        key is not id_key
        and (units.id_name or squeezed(name) in aliases)
        and (id_key.find(table, name) >= 0).sum() > (key.find(table, name) >= 0).sum()
    ):
        key = id_key
    if key is id_key and not units.id_name and not re.fullmatch("id|row(n.*)?|", squeezed(name)):
        table.warn(
            "row-number-ids",
            f"The design has no id column, so '{name}' of {table.name} is taken to hold row numbers of the "
            "covariate file, from 1. Check that it does.",
            [name],
        )
    if extra_ids == "drop":
        table = table.without([row for row, text in enumerate(table.texts(name)) if not text], "no id")
    ids = read_ids(table, name, repeats_allowed)
    found = key.find(table, name)
    if key is id_key:
        _doubt_other_tags(table, name, found, {each: others[each] for each in aliases}, used_columns)
        question_former_ids(table, units, ids)
    if unknown := np.flatnonzero(found < 0).tolist():
        unmatched = [key.values[k] for k in np.setdiff1d(np.arange(units.n), found)]
        strays = [ids[row] for row in unknown]
        if extra_ids == "drop":
            cause = explain_rewritten_ids(strays, unmatched)
        else:
            cause = explain_former_ids(units, set(strays)) or explain_rewritten_ids(strays, key.values)
        if cause or extra_ids != "drop":
            remedy = "leave them out with --extra-ids drop" if extra_ids else "remove them"
            advice = cause or (
                f"The design's ids are like {listing(key.values[:3])}. Correct these rows, "
                f"{remedy}, or set --id."
            )
            raise InputError(
                f"{table.place(name, unknown)}: unknown id "
                f"{listing(dict.fromkeys(map(repr, strays)))}. {advice}"
            )
        table = table.without(unknown, "id not in the design")
    return Joined(table, found[found >= 0], name, key)


def _doubt_other_tags(
    table: Table, name: str, found: np.ndarray, tags: Mapping[str, _Key], used_columns: set[str]
) -> None:
    """Warn if tags that the design kept give the rows to other units, as after the rows were sorted."""
    for other in table.header:
        if other != name and other not in used_columns and (key := tags.get(squeezed(other))):
            by_tag = key.find(table, other)
            if (by_tag >= 0).mean() > 0.5 and ((by_tag != found) & (by_tag >= 0)).any():
                table.warn(
                    "other-id",
                    f"{table.name} is joined by '{name}', but '{other}' gives its rows to other units of the "
                    f"design. If that is the id, use --id {quoted(other)}.",
                    [name, other],
                )


def joint_key(table: Table, units: Units) -> str | None:
    """Return the design's name for its ids, if they join several columns that this table has too."""
    parts = (units.id_name or "").split(",")
    return units.id_name if len(parts) > 1 and all(map(table.has, parts)) else None


def _other_keys(units: Units, table: Table) -> Mapping[str, Sequence[str]]:
    """Return the design's other columns that tell all units apart, and that this table has by name."""
    names = set(map(squeezed, table.header)) - {squeezed(units.id_name or "id")}
    return {
        column.name: texts_of(column)
        for column in (*units.columns, *units.aliases)
        if squeezed(column.name) in names
        and len(np.unique(column.values)) == units.n
        and not column.missing.any()
    }


def _id_column(
    table: Table, units: Units, id_key: _Key, others: Mapping[str, _Key], used_columns: set[str]
) -> str:
    free = [name for name in table.header if name not in used_columns]
    wanted = units.id_name or "id"
    same = [name for name in table.headings_like(wanted) if name in free]
    if exact := table.heading(wanted):
        same = [table.find(exact, "the id")]
    guessed = guess_id_column(table, used_columns)
    joins = {}
    for name in free:
        is_hinted = name in (*same, guessed) or named_like_id(name)
        if is_hinted or (not same and len(table) <= 100_000):
            found = others.get(squeezed(name), id_key).find(table, name)
            covered = len(np.unique(found[found >= 0])) / units.n
            is_perfect = covered == 1 and found.min() >= 0 and squeezed(name) not in others
            if is_perfect or (is_hinted and covered > 0.5):
                joins[name] = found
    if same:
        if rivals := [
            name
            for name in joins
            if same[0] in joins
            and not np.array_equal(joins[name], joins[same[0]])
            and (joins[name] >= 0).sum() >= (joins[same[0]] >= 0).sum()
            and name != ROW_NAMES
            and squeezed(name) not in others
        ]:
            table.warn(
                "other-id",
                f"{table.name} is joined by '{same[0]}', though '{rivals[0]}' holds the design's ids too, "
                "in another order. If that is the id, use --id.",
                [same[0], rivals[0]],
            )
        return same[0]
    if len({found.tobytes() for found in joins.values()}) > 1:
        raise InputError(
            f"{table.name}: {listing(map(repr, joins))} each hold the design's ids, but give them to "
            "different rows. Name the right column with --id."
        )
    hinted = [name for name in joins if name == guessed or named_like_id(name)]
    if not hinted and has_own_rows(table, units):
        return ROW_NUMBER
    if hinted or guessed:
        return (hinted or [str(guessed)])[0]
    # A measurement that was taken again bears its old name too, so such a column is only offered.
    matching = [
        name
        for name in free
        if squeezed(name) in others and (others[squeezed(name)].find(table, name) >= 0).mean() > 0.5
    ]
    hint = "" if units.id_name else " The design's ids are row numbers, from 1."
    if joins or matching:
        hint = f" Is it '{next(iter(joins or matching))}'?"
    raise InputError(f"{table.name} has no id column that can be recognized. Name it with --id.{hint}")


def explain_rewritten_ids(unknown: list[str], known: Sequence[str]) -> str | None:
    """Return a sentence on how a spreadsheet turned `known` ids into `unknown` ones, or None if none did."""

    def as_number(text: str) -> float | None:
        return (
            float(text.replace(",", "."))
            if re.fullmatch(r"[0-9]+([.,][0-9]*)?([eE]\+?[0-9]{1,3})?", text)
            else None
        )

    numbers = {number: value for value in known if (number := as_number(value)) is not None}
    bare = {squeezed(value): value for value in known}
    for text in unknown[:1_000]:
        twin = numbers.get(as_number(text) or -1.0) or bare.get(squeezed(text))
        if twin and twin.lstrip("0") == text.lstrip("0"):
            return f"Leading zeros differ from the design's '{twin}'; keep ids as text."
        if twin:
            return (
                f"A spreadsheet or an export may have rewritten '{twin}' as '{text}'. Export the ids "
                "again as text, as the design has them."
            )
        if re.fullmatch(r"\d([.,]\d+)?[Ee]\+\d+", text) or (
            len(text) > 15
            and text.isdigit()
            and text.endswith("0")
            and any(value[:14] == text[:14] for value in known)
        ):
            return f"A spreadsheet has rounded an id to '{text}'. Export the ids again as text."
        is_date = parse_date(text, "dmy") is not None or re.fullmatch(
            r"(?i)\d\d?-[a-z]{3}|[a-z]{3}-\d\d", text
        )
        if is_date and any(
            re.fullmatch(r"(?i)(\d+[-/]|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\D*)\d+", value)
            for value in known
        ):
            return f"A spreadsheet has turned an id into the date '{text}'. Export the ids again as text."
    return None
